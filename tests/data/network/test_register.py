import re
import sqlite3
from contextlib import closing
from datetime import date, timedelta

import numpy as np
import pytest

from ergatic.config.documents import parse_document, read_document, to_yaml
from ergatic.config.loading import parse_study
from ergatic.data.workspace import day_stamp, fetch_tables, whole_study
from ergatic.errors import InputError

HEAD = "asset_id,site,equipment,installed,removed\n"
WEAR = ("repair_hours: 2\n", "repair_hours: 2\n    wear_shape: 2\n")


def counts(study):
    return {f"{p.site} {p.kind.name}": p.count for p in study.placements()}


def said(table):
    return "\n".join(notice.message for notice in table.notices)


def test_a_count_is_the_units_in_service_today(line):
    rows = ["A,North,Points,,", "B,north,points,2025-06-30,2025-06-30", "C,north,points,2025-07-01,"]
    rows += ["D,north,points,,2025-06-29", "M,north,points,,2025-06-30", "M,south,points,2025-06-30,"]
    rows += ["E,north,signal,,2020-01-01", "F,closed,points,1998,2001", "G,south,points,01.01.1900,31.12.9999"]
    study, tables = line.write(assets=HEAD + "\n".join(rows)).read()
    assert counts(study) == {"North points": 2, "south points": 2}
    assert "leaves out 1 site: closed" in said(tables["assets"])
    dates = tables["assets"].frame.iloc[7][["installed", "removed"]]
    assert [str(day.date()) for day in dates] == ["1998-01-01", "2001-12-31"]
    written_out = parse_study(parse_document(to_yaml(study.document.data).encode(), "study.yaml"))
    assert counts(written_out) == counts(study)


def test_counts_may_be_fractions_blank_or_nought(line):
    assets = "site,equipment,count\na,points,1.5\na,points,2\na,signal,0\nb,points,\nb,signal,\n"
    more = ("site_defaults: {", "site_defaults: {equipment: {signal: 4}, ")
    study, tables = line.write(edit=more, assets=assets).read()
    assert counts(study) == {"a points": 3.5, "b points": 1, "b signal": 4}
    assert list(tables["assets"].frame["count"]) == [1.5, 2, 0, 1, 4]
    assert "no count is given for points at b, so" in said(tables["assets"])


def test_the_tables_come_between_the_type_and_the_study(line):
    sites = "site,type,region,downtime_cost,accident_cost,hazard_limit\nA,big,East,5,6,1e-6\nb,big,,,,\n"
    more = "site_types: {big: {downtime_cost: 3, equipment: {signal: 2}}}\n"
    more += "sites: {a: {accident_cost: 7, equipment: {points: 9}}}"
    study, tables = line.write(more, sites=sites, assets="site,equipment,count\na,points,4\nB,signal,3\n").read()
    a, b = study.sites["a"], study.sites["b"]
    assert (a.parameters["downtime_cost"], a.parameters["accident_cost"], a.hazard_limit) == (5, 7, 1e-6)
    assert (a.region, b.region, b.parameters["downtime_cost"], b.parameters["accident_cost"]) == ("East", None, 3, 2e6)
    assert counts(study) == {"a signal": 2, "a points": 9, "b signal": 3}
    assert "overrules the register for points at a (9, not 4)" in said(tables["assets"])


@pytest.mark.parametrize(
    ("tables", "fault"),
    [
        ({"sites": "site,downtime_cost\nn,5\ns,lots\n"}, r'data/sites.csv:3: downtime_cost "lots": not a number'),
        ({"sites": "site,downtime_cost\nn,5\nN,6\n"}, r"data/sites.csv:3: site n has another downtime_cost on line 2"),
        ({"sites": "site,type\nn,#N/A\n"}, r"data/sites.csv:2: .*a formula has failed"),
        ({"sites": "site,region\nn,x\nempty,x\n"}, r"data/sites.csv:3: sites.empty: has no equipment"),
        ({"sites": "site,allowed_downtime_hours\nn,-1\n"}, r"data/sites.csv:2: .* cannot be negative"),
        ({"assets": HEAD + "A,n,points,,\nB,n,pints,,\n"}, r"data/assets.csv:3: .*did you mean points"),
        ({"assets": HEAD + "A,n,points,2020-01-02,2020-01-01\n"}, r"data/assets.csv:2: .*removed before"),
        ({"assets": HEAD + "A,n,points,soon,\n"}, r"data/assets.csv:2: .*not a day or a year"),
        ({"assets": HEAD + "A,n,points,,2020-01-02\na,s,points,2020-01-01,\n"}, r"csv:3: asset A is in service twice"),
        ({"assets": HEAD}, r"study.yaml:\d+: data.assets: the table is empty"),
    ],
)
def test_a_fault_is_reported_at_its_own_file_and_line(line, tables, fault):
    with pytest.raises(InputError, match=fault):
        line.write(**{"assets": HEAD + "A,n,points,,\n"} | tables).read()


def test_one_fault_of_many_sites_is_shown_at_a_few(line):
    line.write(edit=(", accident_cost: 2000000", ""), assets=HEAD + "".join(f"{i},s{i},points,,\n" for i in range(50)))
    with pytest.raises(InputError, match="47 more have this fault") as error:
        line.read()
    assert [problem.line for problem in error.value.problems] == [2, 3, 4]


def test_faulty_rows_may_be_accepted(line):
    line.write(options={"assets": "accept: rejected"}, assets=HEAD + "A,n,points,,\nB,,points,,\n")
    study, tables = line.read()
    assert (counts(study), [notice.serious for notice in tables["assets"].notices]) == ({"n points": 1}, [True])


def test_a_later_export_of_the_register_wins(line):
    (line.root / "data/later.csv").write_text(HEAD + "A,n,points,2000-01-01,2020-01-01\n")
    line.write(assets=HEAD + "A,n,points,2000-01-01,\nB,n,points,2000-01-01,\n")
    line.file.write_text(line.file.read_text().replace("data/assets.csv", "[data/assets.csv, data/later.csv]"))
    assert counts(line.read()[0]) == {"n points": 1}
    (line.root / "data/later.csv").write_text(HEAD + "A,s,points,2000-01-01,\n")
    with pytest.raises(InputError, match=r"later.csv:2: asset A is in service twice"):
        line.read()
    for name, count in (("assets", 3), ("later", 2)):
        (line.root / f"data/{name}.csv").write_text(f"site,equipment,count\nn,points,{count}\n")
    study, tables = line.read()
    assert (counts(study), "gave way" in said(tables["assets"])) == ({"n points": 2}, True)


def test_names_that_the_register_keeps_apart_stay_apart(line):
    assets = HEAD + "7,7,points,,\n007,007,points,,\n08,7,signal,,\n"
    log = "asset_id,start\n" + "".join(f"{asset},2024-01-01\n" for asset in ("007", "7", "8.0", "7.0"))
    failures = line.write(assets=assets, failures=log).read()[1]["failures"]
    assert (list(failures.frame["site"]), list(failures.rejected["value"])) == (["007", "7", "7"], ["7.0"])


@pytest.mark.parametrize("seed", range(3))
def test_each_failure_finds_its_unit_as_a_search_would(line, seed):
    rng, origin = np.random.default_rng(seed), date(2024, 1, 1)
    spells = [("keep", "n", -1, 99)]
    for asset in range(12):
        days = np.sort(rng.choice(12, 4, replace=False)).tolist()
        second = days[1] if rng.random() < 0.5 else days[2]
        spells += [(f"A{asset}", "n", days[0], days[1]), (f"A{asset}", "s", second, days[3])][: rng.integers(1, 3)]
    spells = [spells[i] for i in rng.permutation(len(spells))]
    failures = [(f"A{asset}", day) for asset in range(13) for day in range(-1, 13)]
    _, tables = line.write(
        assets=HEAD
        + "".join(f"{a},{s},points,{origin + timedelta(i)},{origin + timedelta(j)}\n" for a, s, i, j in spells),
        failures="asset_id,start\n" + "".join(f"{a},{origin + timedelta(day)} 23:30\n" for a, day in failures),
        options={"failures": "timezone: America/Toronto"},
    ).read(origin)
    expected = {}
    for number, (asset, day) in enumerate(failures, 2):
        if found := [(i, row) for row, (a, _, i, j) in enumerate(spells) if a == asset and i <= day <= j]:
            expected[number] = max(found)[1]
    frame = tables["failures"].frame
    assert dict(zip(frame["line"], frame["asset"], strict=True)) == expected
    assert list(frame["site"]) == [spells[row][1] for row in expected.values()]


def test_a_log_that_names_sites_too(line):
    assets = HEAD + "M,n,points,,2024-03-01\nM,s,points,2024-03-01,\n,n,signal,,\nX,n,pump,,\n"
    rows = ["M,n,points,03-01", "M,n,points,03-02", ",s,points,03-02", ",s,points,02-01", "Q,n,signal,03-01"]
    rows += ["Q,s,points,03-05", "X,,,03-01", ",,,03-01"]
    log = "asset_id,site,equipment,start\n" + "".join(f"{row[:-5]}2024-{row[-5:]}\n" for row in rows)
    _, tables = line.write(options={"assets": "skip: {equipment: pump}"}, assets=assets, failures=log).read()
    failures = tables["failures"]
    used = [[2, "n", 0], [3, "s", 1], [4, "s", -1], [6, "n", -1]]
    assert failures.frame[["line", "site", "asset"]].to_numpy().tolist() == used
    assert (list(failures.rejected["column"]), failures.rows.ignored) == (["start", "asset_id", "site"], 1)
    assert "1 row names another site than the register" in said(failures)


def test_a_site_is_not_silent_before_it_had_units(line):
    days = [date(2024, 1, 1) + timedelta(day) for day in range(366)]
    log = "asset_id,start\n" + "".join(f"{asset},{day}\n" for day in days for asset in "AB"[: 1 + (day.month > 6)])
    options = {"failures": "from: 2024-01-01, to: latest"}
    for installed, silent in (("2024-07-01", False), ("", True)):
        line.write(options=options, assets=HEAD + f"A,n,points,,\nB,s,points,{installed},\n", failures=log)
        assert ("silent" in said(line.read()[1]["failures"])) == silent


@pytest.mark.parametrize("to", ["2023-12-31", "latest"])
def test_ages_are_taken_at_the_end_of_the_failure_window(line, to):
    rows = "A,n,points,2022-01-01,\nB,n,points,2022-01-01,\nC,n,points,2024-06-01,\nD,n,points,2001-01-01,2023-01-01\n"
    log = "asset_id,start\nA,2023-12-31\n"
    line.write(edit=WEAR, options={"failures": f"to: {to}"}, assets=HEAD + rows + "S,n,signal,,\n", failures=log)
    for study in (line.read()[0], whole_study(read_document(line.file), line.root, line.today)):
        points, signal = study.placements()
        assert (points.ages.years.tolist(), points.ages.units.tolist(), signal.ages) == ([0, 2], [1, 2], None)


def test_equipment_that_wears_needs_every_date(line):
    with pytest.raises(InputError, match=r"assets.csv:3: points has a wear_shape"):
        line.write(edit=WEAR, assets=HEAD + "A,n,points,2022-01-01,\nB,n,points,,\n").read()


def test_the_day_matters_only_when_the_register_turns(line):
    line.write(assets=HEAD + "A,n,points,,2025-01-02\nB,n,points,2025-01-05,\n", failures="start\n")
    document = read_document(line.file)
    stamps = [day_stamp(document, fetch_tables(document, line.root), date(2025, 1, day)) for day in range(1, 9)]
    assert stamps[1] != stamps[2] == stamps[3] != stamps[4]
    assert stamps[5] == stamps[7]


def test_a_register_from_a_database(line, monkeypatch):
    with closing(sqlite3.connect(line.root / "a.db")) as database:
        database.executescript("create table a (site, equipment, count); insert into a values ('n', 'points', 3);")
    monkeypatch.setenv("ASSETS", f"sqlite:///{line.root / 'a.db'}")
    line.write("data: {assets: {database_env: ASSETS, query: select * from a}}")
    assert counts(line.read()[0]) == {"n points": 3}


def test_a_site_that_the_table_of_sites_lacks(line):
    _, tables = line.write(sites="site,region\nn,x\n", assets=HEAD + "A,n,points,,\nB,s,points,,\n").read()
    assert "the register has s, which this table lacks" in said(tables["sites"])


@pytest.mark.parametrize("assets", [HEAD + "A,n,points,,\n", HEAD + "A,n,pints,,\n", None])
def test_the_studys_own_faults_come_at_once_whatever_its_tables_are(line, assets):
    line.write("site_types: {big: {auxiliary_cost: TODO}}\nsites: {n: {type: big}}", assets=assets or "")
    line.file.write_text(re.sub(r"(years|repair_hours|accident_cost): \d+", r"\1: TODO", line.file.read_text()))
    if assets is None:
        (line.root / "data/assets.csv").unlink()
    with pytest.raises(InputError) as error:
        line.read()
    assert str(error.value).count("is still TODO") == 5
    assert len(error.value.problems) == 5 + ("points" not in (assets or ""))


@pytest.mark.parametrize(("count", "failures"), [(1, 1), (4, 2)])
def test_rows_that_touch_are_one_repair_only_of_a_single_unit(line, count, failures):
    log = "asset_id,start,end\nA,2024-01-01 05:00,2024-01-01 06:00\nA,2024-01-01 06:00,2024-01-01 07:00\n"
    line.write(assets=f"asset_id,site,equipment,count\nA,n,points,{count}\nB,n,points,1\n", failures=log)
    assert line.read()[1]["failures"].rows.used == failures


def test_a_site_takes_the_studys_spelling_unless_the_register_has_both(line):
    line.write("sites: {'007': {downtime_cost: 1}}", assets=HEAD + "A,7,points,,\n")
    assert counts(line.read()[0]) == {"007 points": 1}
    line.write("sites: {'007': {downtime_cost: 1}}", assets=HEAD + "A,7,points,,\nB,007,points,,\n")
    assert counts(line.read()[0]) == {"007 points": 1, "7 points": 1}


@pytest.mark.parametrize(
    ("entry", "units"), [("choices: {heating: {covers: {capital: 1}}}", 0), ("repair_hours: 9", 1)]
)
def test_a_price_alone_puts_no_unit_at_a_site(line, entry, units):
    defaults = ("site_defaults: {", f"site_defaults: {{equipment: {{points: {{{entry}}}}}, ")
    study, tables = line.write(edit=defaults, assets=HEAD + "A,n,points,,\nB,s,signal,,\n").read()
    assert (counts(study).get("s points", 0), said(tables["assets"]).count("has no points at s")) == (units, units)


def test_on_the_day_of_a_move_the_logs_site_decides(line):
    assets = HEAD + "01,n,points,,2024-03-01\n01,s,points,2024-03-01,\nZ,n,points,,\n"
    log = "asset_id,site,start\n1,n,2024-03-01 08:00\n1,s,2024-03-01 09:00\n1,,2024-03-01 10:00\n"
    failures = line.write(assets=assets, failures=log).read()[1]["failures"]
    assert (list(failures.frame["asset"]), "another site" in said(failures)) == ([0, 1, 1], False)


def test_a_type_is_matched_as_any_name_is(line):
    line.write("site_types: {1: {downtime_cost: 5}}", sites="site,type\nN,1.0\n", assets="site,equipment\nN,points\n")
    assert line.read()[0].document.data["sites"]["N"]["downtime_cost"] == 5
