import json
import os
import subprocess
import sys
from datetime import UTC, datetime, timedelta

from ergatic.config.schema import Schedule
from ergatic.flows.schedule.failures import record_failure
from ergatic.flows.schedule.times import Timetable, next_time, prefect_cron
from ergatic.runs import archive
from ergatic.scaffold.example import write_example

BY_PREFECT = """
import json, sys
from datetime import datetime
from ergatic.flows.hosting import environment
environment.prepare()
from prefect.server.schemas.schedules import CronSchedule
start, lines = json.load(sys.stdin)
schedules = [CronSchedule(cron=cron, day_or=day_or, timezone="Europe/Kyiv") for cron, day_or in lines]
times = [each._get_dates_generator(n=8, start=datetime.fromisoformat(start)) for each in schedules]
print(json.dumps([[time.timestamp() for time in each] for each in times]))
"""


def test_the_times_that_are_shown_are_those_at_which_prefect_fires(tmp_path):
    lines = ["0 5 * * 1", "0 5 1,15 * FRI", "0 5 */2 * 1", "30 6 L * *", "0 7 * * 1#2", "0 0 1 */3 *", "0 9 * * 7"]
    lines += ["0 8 * * 5L", "15 */20 * * * *"]
    schedules = [Schedule(cron=line, timezone="Europe/Kyiv") for line in lines]
    start = datetime(2027, 3, 1, 12, 0, 1, tzinfo=UTC)  # The clocks change on the 28th.
    asked = json.dumps([start.isoformat(), list(map(prefect_cron, schedules))]).encode()
    env = os.environ | {"PREFECT_HOME": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", BY_PREFECT], input=asked, env=env, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()
    for schedule, fired in zip(schedules, json.loads(done.stdout), strict=True):
        time = start
        assert [(time := next_time(schedule, time)).timestamp() for _ in range(8)] == fired, schedule.cron


def test_a_changed_schedule_is_followed_and_a_faulty_study_keeps_the_old_one(tmp_path):
    write_example(tmp_path)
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
