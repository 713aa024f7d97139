import random
from datetime import UTC, datetime, timedelta

import pytest
from prefect.server.schemas.schedules import CronSchedule

from ergatic.config.documents import Document
from ergatic.config.loading import parse_study
from ergatic.config.schedule import Schedule
from ergatic.errors import InputError
from ergatic.flows.schedule.times import prefect_cron
from tests.studies import depot

START = datetime(2027, 1, 1, 0, 0, 30, tzinfo=UTC)


def both_readings(schedule, start, count):
    cron, day_or = prefect_cron(schedule)
    prefect = CronSchedule(cron=cron, timezone=schedule.timezone, day_or=day_or)
    ours = [start]
    for _ in range(count):
        ours.append(schedule.next_time(ours[-1]))
    return ours[1:], [time.astimezone(UTC) for time in prefect._get_dates_generator(count, start)]


def random_field(rng, low, high, words=()):
    def value():
        return rng.choice([low, high, high - 1, rng.randint(low, high), rng.randint(low, high)])

    def term():
        a, b, step = value(), value(), rng.choice([1, 2, 3, 7, high])
        return rng.choice([f"{a}", f"{a}", f"{a}-{b}", f"{a}/{step}", f"{a}-{b}/{step}", f"*/{step}", *words])

    return "*" if rng.random() < 0.45 else ",".join(term() for _ in range(rng.choice([1, 1, 2])))


def test_prefect_runs_every_line_that_passes_at_the_same_times():
    rng, passed = random.Random(0), 0
    for _ in range(300):
        fields = [(0, 23), (1, 31, ["L", "LW"]), (1, 12, ["feb-nov"]), (0, 7, ["5L", "7L", "1#2", "mon-fri", "sat-7"])]
        schedule = Schedule(cron=" ".join(["15", *(random_field(rng, *field) for field in fields)]))
        if not any(schedule.problems()) and not any(schedule.misreadings()):
            ours, prefects = both_readings(schedule, START + timedelta(days=rng.randrange(365)), 12)
            assert ours == prefects, schedule.cron
            passed += 1
    assert passed > 50


@pytest.mark.parametrize("cron", ["30 2 * * *", "20 * * * *", "*/25 1-3 * * *"])
@pytest.mark.parametrize("day", ["2027-03-27T22:00:01Z", "2027-10-30T22:00:01Z"])
def test_both_take_a_change_of_the_clocks_alike(cron, day):
    ours, prefects = both_readings(Schedule(cron=cron, timezone="Europe/Berlin"), datetime.fromisoformat(day), 8)
    assert ours == sorted(prefects)


@pytest.mark.parametrize(
    ("cron", "words"),
    [
        ("0 5 * * 1-1", "write 1 in"),
        ("0 5-5 * * *", "write 5 in"),
        ("0 5 * * 1/2", "write 1,3,5,7 in"),
        ("0 23/2 * * *", "write 23 in"),
        ("0 5 LW * *", "cannot schedule LW"),
        ("0 5 * * 1,5L", "cannot schedule 1,5L"),
    ],
)
def test_a_line_that_prefect_misreads_fails_the_check_but_not_a_stored_run(cron, words):
    study = depot(1e-4, schedule={"cron": cron})
    with pytest.raises(InputError, match=f"schedule.cron: .*{words}"):
        parse_study(Document(study))
    assert parse_study(Document(study, stored=True)).schedule.cron == cron
