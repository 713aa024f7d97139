from datetime import date

import pytest

from ergatic.config.documents import parse_document
from ergatic.scaffold.example import example_files


@pytest.mark.parametrize(
    ("today", "last_month", "first_year"), [(date(2031, 6, 30), "2030-06", 2031), (date(2031, 7, 1), "2031-06", 2032)]
)
def test_the_example_never_grows_stale(today, last_month, first_year):
    files = example_files(today=today)
    study = parse_document(files["config/study.yaml"], "study.yaml").data
    assert list(map(int, study["limits"]["budget"])) == [first_year, first_year + 1, first_year + 2]
    assert files["data/shifts.csv"].splitlines()[-1].decode().startswith(f"{last_month}-30")
    assert files["data/failures-2.csv"].splitlines()[-1].decode().split(",")[4].startswith(last_month)
