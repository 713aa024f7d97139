from datetime import UTC, datetime, timedelta

from ergatic.flows.schedule.failures import record_failure
from ergatic.flows.schedule.times import Timetable
from ergatic.runs import archive
from tests import small_workspace as small


def test_a_changed_schedule_is_followed_and_a_faulty_study_keeps_the_old_one(tmp_path):
    small.make(tmp_path)
    small.edit(tmp_path, "economics", "schedule: {cron: 0 5 * * 1}\neconomics")
    file, timetable = tmp_path / "config" / "study.yaml", Timetable(tmp_path)
    text = file.read_text(encoding="utf-8")
    file.write_text(text.replace(timetable.schedules.runs.cron, "30 16 * * *"), encoding="utf-8")
    assert timetable.follow().runs.cron == "30 16 * * *"
    file.write_text("sites: [")
    assert timetable.follow().runs.cron == "30 16 * * *"
    assert timetable.fault


def test_a_killed_run_is_recorded_unless_a_later_try_has_ended(tmp_path):
    began = datetime.now(UTC) - timedelta(seconds=5)
    record_failure(tmp_path, ["first"], began)
    record_failure(tmp_path, ["second"], began)
    assert archive.last_attempt(tmp_path)["messages"] == ["first"]
    ended = (tmp_path / archive.LAST_ATTEMPT).stat().st_mtime
    record_failure(tmp_path, ["third"], datetime.fromtimestamp(ended + 0.001, UTC))
    assert archive.last_attempt(tmp_path)["messages"] == ["third"]
