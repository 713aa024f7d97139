import psutil
import pytest

from ergatic.errors import InputError
from ergatic.estimation.calibration.calibrate import calibrate
from ergatic.flows import steps
from ergatic.flows.workers import WorkerLost, Workers
from ergatic.optimisation.uncertainty.replanning import in_turn, replan
from tests import small_workspace as small


def test_a_worker_answers_as_this_process_would_and_is_replaced_when_it_dies(tmp_path):
    folder, jobs = small.make(tmp_path), []
    study, content = steps.load(folder / "config/study.yaml")
    calibration = calibrate(study, steps.read(steps.fetch(study, content, folder)))
    steps.choose(calibration, lambda job, batches: jobs.append(job) or in_turn(job, batches), None)
    (job,), others = jobs, set(psutil.Process().children())
    with Workers() as workers:
        assert workers.replan(job, [3, 4]) == replan(job, [3, 4])
        with pytest.raises(InputError, match="is not a study"):
            workers.replan(job | {"study": None}, [0])
        (child,) = set(psutil.Process().children()) - others
        child.kill()
        with pytest.raises(WorkerLost):
            workers.replan(job, [5])
        assert workers.replan(job, [5]) == replan(job, [5])
    assert set(psutil.Process().children()) <= others
