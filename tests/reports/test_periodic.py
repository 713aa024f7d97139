import subprocess
import sys

import pytest

from ergatic.errors import InputError
from ergatic.reports import period
from ergatic.reports.periodic import list_periodic_reports, read_periodic_report, write_periodic_report
from ergatic.runs.archive import last_attempt


def test_each_report_covers_the_runs_since_the_last(study, publish, read_page, tmp_path):
    pages = [write_periodic_report(tmp_path)]
    first = publish(study).run
    pages.append(write_periodic_report(tmp_path))
    second = publish(study | {"name": "Renamed"}).run
    third = publish(study | {"limits": {"budget": 0}}).run
    pages += [write_periodic_report(tmp_path), write_periodic_report(tmp_path)]
    assert list_periodic_reports(tmp_path) == pages
    empty, alone, busy, quiet = map(read_page, pages)
    assert "No run has been published yet." in empty.text
    assert "1 run in this period, with no earlier one to compare." in alone.text
    assert "2 runs in this period: 1 decision changed." in busy.text
    assert [row[0] for row in busy.tables["Runs"]] == [third.id, second.id, first.id]
    assert busy.tables["Changed decisions"] == [["north", "points", "sensor", "good", "(nothing)"]]
    assert "No run was published in this period." in quiet.text
    assert f"It comes from run {third.id}" in quiet.text


def test_it_says_that_the_last_try_was_held(study, publish, read_page, tmp_path):
    publish(study)
    (tmp_path / "failures.csv").write_text("site,equipment,start\n")
    publish(study | {"data": {"failures": "failures.csv"}})
    text = read_page(write_periodic_report(tmp_path)).text
    assert "was held" in text
    assert last_attempt(tmp_path)["messages"][0][1:] in text
    assert "does not reflect the latest data" in text


@pytest.mark.parametrize("file", ["manifest.json", "plan.json"])
def test_an_older_run_does_not_pass_for_a_damaged_one(study, publish, read_page, tmp_path, file):
    publish(study)
    (publish(study | {"name": "Renamed"}).run.folder / file).unlink()
    text = read_page(write_periodic_report(tmp_path)).text
    assert f"{file}: cannot be read" in text
    assert "The current plan" not in text


def test_a_failure_leaves_no_report(tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(period, "period_page", full_disk)
    with pytest.raises(OSError, match="No space"):
        write_periodic_report(tmp_path)
    assert {path.name for path in (tmp_path / "reports").iterdir()} <= {".lock"}


def test_a_report_that_was_altered_or_cut_short_is_refused(tmp_path):
    whole = read_periodic_report(path := write_periodic_report(tmp_path))
    page = whole[: whole.index(b"</html>") + 7]
    for damaged in (whole.replace(b"No run", b"One run"), whole[:-5], page, whole[:500], b""):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="altered or cut short"):
            read_periodic_report(path)
    path.write_bytes(of_the_first_release := page.replace(b'<meta name="ergatic-checksum" content="sha256">', b""))
    assert read_periodic_report(path) == of_the_first_release


def test_it_says_whether_the_works_worked(network_report, read_page):
    page = read_page(write_periodic_report(network_report.workspace))
    assert "1 purchase carried out" in page.text
    assert page.tables["Did it work"] == network_report.page.tables["Did it work"]
    assert "Sites that got nothing" in page.labels
    assert "The data disagrees with the study" in page.text


def test_listing_loads_no_heavy_library():
    code = "import sys, ergatic.reports.periodic; print({'pandas', 'matplotlib', 'jinja2'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
