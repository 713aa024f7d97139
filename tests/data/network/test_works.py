import gzip
import json
from datetime import date

import pytest

from ergatic.cli.main import main
from ergatic.data.works.recording import pins_of, record_works
from ergatic.errors import InputError

HEAD = "site,name,choice,option,date\n"
SITES = "sites: {north: {equipment: {points: {count: 3, installed: {heating: covers}}}}, Süd: {equipment: [points]}}"
RENEW = (
    "    choices:\n",
    "    wear_shape: 1\n    choices:\n      renewal: {old: {capital: 9, years: 30, renew: {older_than_years: 9}}}\n",
)
DAY = date(2024, 3, 4)


def installed(line):
    return {p.site: p.installed.get("heating") for p in line.read()[0].placements()}


def record(line, *pins, day=DAY):
    return record_works(line.root, pins, day, line.today)


def test_the_latest_works_up_to_today_are_installed(line):
    rows = ["süd,Points,Heating,COVERS,2024-01-01", "Süd,points,heating,heaters,2023-01-01"]
    rows += ["north,points,heating,heaters,2022-01-01"] * 2 + ["Süd,points,heating,heaters,2030-01-01"]
    works = line.write(SITES, works=HEAD + "\n".join(rows)).read()[1]["works"]
    assert installed(line) == {"north": "heaters", "Süd": "covers"}
    assert (list(works.frame["line"]), works.rows.duplicate, works.notices[0].serious) == ([5, 3, 2], 1, True)
    assert works.carried[["site", "option"]].to_numpy().tolist() == [["north", "covers"]]


@pytest.mark.parametrize("text", ["", HEAD])
def test_works_may_be_empty(line, text):
    assert installed(line.write(SITES, works=text)) == {"north": "covers", "Süd": None}


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("nort,points,heating,heaters,2024-01-01", "did you mean north"),
        ("north,points,heating,heater,2024-01-01", "unknown option, did you mean heaters"),
        ("north,signal,heating,heaters,2024-01-01", "unknown choice"),
        ("x,points,heating,heaters,2024-01-01", "has no such equipment or role"),
        ("north,points,heating,heaters,", "date is blank"),
        ("north,points,renewal,old,2024-01-01", "recorded in the register"),
    ],
)
def test_faulty_works(line, row, words):
    with pytest.raises(InputError, match=f"data/works.csv:2: .*{words}"):
        line.write(SITES[:-1] + ", x: {equipment: [signal]}}", RENEW, works=HEAD + row).read()


def test_recording_makes_the_file_and_does_nothing_twice(line):
    before = line.write(SITES).file.read_text("utf-8")
    first = record(line, "*.POINTS.heating=covers")
    assert ([work["site"] for work in first["added"]], first["already"][0]["date"]) == (["Süd"], None)
    assert first["study_changed"]
    assert line.file.read_text("utf-8").startswith(before.rstrip())
    content = (line.root / first["file"]).read_bytes()
    for day in (DAY, date(2025, 1, 1), date(2020, 1, 1)):
        again = record(line, "süd.points.heating=covers", day=day)
        assert (again["added"], again["study_changed"], again["already"][0]["date"]) == ([], False, "2024-03-04")
    assert (line.root / first["file"]).read_bytes() == content
    record(line, "*.points.heating=heaters")
    assert installed(line) == {"north": "heaters", "Süd": "heaters"}


def test_a_kill_between_the_file_and_the_study_is_mended_by_recording_again(line):
    (line.write(SITES).root / "data/works.csv").write_text(HEAD + "north,points,heating,heaters,2024-03-04\n")
    found = record(line, "north.points.heating=heaters")
    assert (found["added"], found["study_changed"], installed(line)["north"]) == ([], True, "heaters")


@pytest.mark.parametrize(
    ("text", "encoding", "added"),
    [
        (
            "Works\r\nDate;Note;Site;Name;Choice;Option\r\n13.01.2020;é;north;points;heating;covers",
            "cp1252",
            "\r\n04.03.2024;;Süd;points;heating;heaters\r\n",
        ),
        ("site\tname\tchoice\toption\tdate\n", "utf-16", "Süd\tpoints\theating\theaters\t2024-03-04\n"),
        (HEAD + "north,points,heating,covers,1/13/2020\n", "utf-8-sig", "Süd,points,heating,heaters,03/04/2024\n"),
    ],
)
def test_a_file_keeps_its_dialect_and_columns(line, text, encoding, added):
    record(line.write(SITES, works=text.encode(encoding)), "Süd.points.heating=heaters")
    assert (line.root / "data/works.csv").read_bytes() == (text + added).encode(encoding)


def test_a_file_that_is_no_text_is_left_alone(line):
    packed = gzip.compress(HEAD.encode())
    found = record(line.write(SITES, works=packed), "Süd.points.heating=heaters")
    assert (found["file"], (line.root / "data/works.csv").read_bytes()) == ("data/works-recorded.csv", packed)
    assert record(line, "north.points.heating=heaters")["file"] == found["file"]
    assert installed(line) == {"north": "heaters", "Süd": "heaters"}


def test_a_name_stays_text_in_a_spreadsheet(line):
    record(line.write("sites: {'=1+1; x': {equipment: [points]}}"), "*.points.heating=heaters")
    assert '" =1+1; x",' in (line.root / "data/works.csv").read_text("utf-8")
    assert installed(line) == {"=1+1; x": "heaters"}


@pytest.mark.parametrize(
    ("pins", "day", "words"),
    [
        (["Süd.points.heating=heaters", "nort.points.heating=heaters"], DAY, "did you mean north"),
        (["*.points.heating=heaters", "Süd.points.heating=covers"], DAY, "another option of that choice"),
        (["Süd.points.heating=heaters"], date(2025, 7, 1), "in the future"),
        (["Süd.points.renewal=old"], DAY, "recorded in the register"),
    ],
)
def test_a_refusal_writes_nothing(line, pins, day, words):
    before = line.write(SITES, RENEW).file.read_bytes()
    with pytest.raises(InputError, match=words):
        record(line, *pins, day=day)
    assert (line.file.read_bytes(), list((line.root / "data").iterdir())) == (before, [])


def test_rows_that_would_not_be_read_back_are_refused(line):
    line.write(SITES, options={"works": "skip: {site: Süd}"}, works=HEAD)
    with pytest.raises(InputError, match="would not be read as it was written"):
        record(line, "Süd.points.heating=heaters")


def test_a_plans_purchases_by_year(line):
    bought = [("heating", "heaters", 2026), ("renewal", "old", 2027)]
    purchases = [{"site": "Süd", "name": "points", "choice": c, "option": o, "year": y} for c, o, y in bought]
    plan = {"status": "optimal", "purchases": purchases, "years": [{"year": 2026}, {"year": 2027}]}
    assert pins_of(plan, 2026) == ["Süd.points.heating=heaters"]
    with pytest.raises(InputError, match="use one of 2026, 2027"):
        pins_of(plan, 2025)
    found = record(line.write(SITES, RENEW), *pins_of(plan))
    assert (len(found["added"]), found["renewals"]) == (1, ["Süd.points.renewal=old"])


def test_the_command(line, capsys):
    words = ["record", "--workspace", str(line.write(SITES).root), "--date", "4.3.2024"]
    assert main(words) == main([*words, "*.points.heating=heaters", "--year", "2024"]) == 2
    assert main([*words, "*.points.heating=heaters"]) == 0
    assert "Added 2 rows to data/works.csv" in capsys.readouterr().out
    assert main([*words, "*.points.heating=heaters", "--json"]) == 0
    assert len(json.loads(capsys.readouterr().out)["already"]) == 2
