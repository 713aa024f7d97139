import gc
import json
import os
from dataclasses import dataclass

import pytest
from hypothesis import settings

from ergatic.cli.main import main
from ergatic.processes.children import ONE_THREAD

os.environ.update(ONE_THREAD)  # The tests share the cores, so BLAS's threads would only spin.
gc.set_threshold(100_000)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder: `cli("plan", "s.yaml", "--json").json`."""
    monkeypatch.chdir(tmp_path)

    def call(*words):
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
        return Outcome(code, *capsys.readouterr())

    return call


def pytest_collection_modifyitems(items):
    """The files that take longest go first, so that no core is left with one at the end."""
    longest = ["test_scheduling.py", "test_docs.py", "test_recalibration.py", "test_routes.py", "test_jobs.py"]
    items.sort(key=lambda item: longest.index(item.path.name) if item.path.name in longest else len(longest))
