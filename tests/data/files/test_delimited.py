import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ergatic.data.files import raw
from ergatic.data.files.readers import delimited
from ergatic.errors import InputError

LOG = "equipment,start,duration_hours\n{},2024-02-03 08:00,1.5\npoints,2024-07-14 22:30,2.25\n"


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((e, "Стрілка") for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251")),
        ("cp1251", "СВЕТОФОР"),
        ("cp866", "Рельсовая цепь"),
        ("koi8_u", "Рельсовая цепь"),
        ("cp1252", "Défaillance à l’aiguille"),
        ("cp1252", "Weichenstörung Süd"),
        ("cp1250", "Rozjazd Łódź Żabieniec"),
        ("cp1250", "Výhybka Přerov"),
        ("cp1254", "Makas arızası Eskişehir"),
        ("cp1253", "Αλλαγή τροχιάς στον σταθμό της Αθήνας"),
    ],
)
def test_encodings(read, said, encoding, name):
    table = read(LOG.format(name).encode(encoding))
    assert list(table.frame["equipment"]) == [name, "points"]
    assert ("not Unicode" in said(table)) != encoding.startswith("utf")


def test_a_stated_encoding_beats_the_guess_and_mixed_ones_are_mended(read):
    assert read(LOG.format("転轍機").encode("cp932"), encoding="cp932").frame["equipment"][0] == "転轍機"
    pasted = LOG.format("Стрілка").encode() + "Стрілка,2024-08-01,1\n".encode("cp1251")
    assert list(read(pasted).frame["equipment"]) == ["Стрілка", "points", "Стрілка"]
    assert read(LOG.format("Köln Süd X").encode().replace(b"X", b"\xe9\0")).frame["equipment"][0] == "Köln Süd é"


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("top", ["", "Failures, all sites; 2024\n\nDate:,1 May 2024\n"])
def test_dialects_and_title_rows(read, separator, ending, top):
    table = read((top + LOG.format("signal").replace(",", separator) + "\n").replace("\n", ending))
    assert list(table.frame["repair_hours"]) == [1.5, 2.25]
    assert list(table.frame["line"] - top.count("\n")) == [2, 3]


def test_a_declared_separator_and_spaces_after_it(read):
    assert read("sep=~\n" + LOG.format("a").replace(",", "~")).rows.used == 2
    assert list(read('start, equipment\n2024-01-01, "a, b"\n').frame["equipment"]) == ["a, b"]


def test_a_title_that_looks_like_a_header_of_one_column(read):
    assert read("Date,2024-05-01\nstart,remark\n2024-01-01,stuck\n").rows.read == 1


@given(st.lists(st.none() | st.tuples(st.text('ab,"\n ', max_size=5), st.integers(0, 2)), max_size=12), st.booleans())
def test_lines_are_true_on_both_paths(read, remarks, fast):
    out, lines = io.StringIO(), {"used": [], "rejected": []}
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(["start", "remark", "site", "by"])
    for remark in remarks:
        row = []
        if remark:
            row = ["2024-01-01", remark[0], "north", "x", "surplus"][: 3 + remark[1]]
            lines["rejected" if len(row) > 4 else "used"].append(out.getvalue().count("\n") + 1)
        writer.writerow(row)
    with pytest.MonkeyPatch.context() as patch:
        if not fast:
            patch.setattr(delimited, "_read_fast", lambda *_: False)
        table = read(out.getvalue())
    assert {"used": list(table.frame["line"]), "rejected": list(table.rejected["line"])} == lines


@pytest.mark.parametrize("later", ["fine", '"a, b"', '"two\nlines"'])
def test_a_stray_quote_swallows_no_rows(read, later):
    table = read(f'start,remark\n2024-01-01,"5 inch\n2024-01-02,ok\n2024-01-03,{later}\n2024-01-04,ok\n')
    assert list(table.frame["start"].dt.day) == [1, 2, 3, 4]


def test_stray_quotes_that_pair_up_are_reported(read, said):
    assert "lines 2 to 4" in said(read('start,remark\n2024-01-01,"5 inch\n2024-01-02,ok\n2024-01-03,pipe 5"\n'))


def test_a_decimal_comma_in_a_comma_file_is_not_cut_short(read, said):
    table = read("start,duration_hours\n2024-01-01,1,5\n2024-01-02,2,\n2024-01-03\n")
    assert "more cells" in table.rejected["reason"][0]
    assert list(table.frame["line"]) == [3, 4]
    assert "fewer cells" in said(table)


def test_repeated_headers(read):
    assert read(LOG.format("a") * 2).rows.read == 4
    with pytest.raises(InputError, match=r"1\.csv:3: a second header"):
        read("site,equipment,start\nn,p,2024-01-01\nequipment,site,start\np,n,2024-01-02\n")


def test_a_missing_column_lists_the_headers(read):
    with pytest.raises(InputError, match=r"1\.csv:2: no column for start.*equipment, remark.*--column start=HEADER"):
        read("Log\nequipment;remark\npoints;stuck\n")
    with pytest.raises(InputError, match="no header Kind"):
        read(LOG, columns={"equipment": "Kind"})
    with pytest.raises(InputError, match="did you mean equipment"):
        read(LOG, columns={"equipmnt": "Kind"})


@pytest.mark.parametrize("content", [b"<html><table>", b"%PDF-1.4", bytes(range(256)), b"PK\x03\x04x", b"PAR1\x15\0"])
def test_what_is_no_table_is_refused(read, content):
    with pytest.raises(InputError, match=r"1\.csv: .*save"):
        read(content)


def test_the_row_limit(read, monkeypatch):
    monkeypatch.setattr(raw, "MOST_ROWS", 3)
    for files in ([LOG * 2], [LOG, LOG]):
        with pytest.raises(InputError, match="more than 3 rows"):
            read(*files)


HEADERS = {
    "failures": "id,site,start,end,duration_hours,outcome",
    "shifts": "date,operator,hours,errors,level",
    "conditions": "site,role,date",
    "assessments": "operator,cycle,level,date",
    "states": "unit,date,time,state",
    "messages": "sent,received,count",
    "workload": "function,respondent,share_of_shift",
    "lifetimes": "age,failed,entry,equipment",
    "assets": "site,equipment,asset_id,count,installed,removed",
    "sites": "site,type,downtime_cost,allowed_downtime_hours,hazard_limit",
    "works": "site,name,choice,option,date",
}
CELLS = [
    *("", " ", "a", "1", "1", "0", "-1", "1,234", "1.5", "1e999", "٣", "50%", '"', "Total", "9" * 400, "45000.5", "\0"),
    *("2024-01-01", "2024-03-31 02:30", "13/01/2024", "01.02.24", "24:00", "1:30", "2199-12-31 24:00 -14:00", ":"),
]


@settings(max_examples=150)
@given(
    st.sampled_from(list(HEADERS)),
    st.lists(st.lists(st.lists(st.sampled_from(CELLS), max_size=6), max_size=5), max_size=2),
)
def test_any_cells_give_a_table_or_an_input_error(read, kind, files):
    texts = ["\n".join([HEADERS[kind].replace(",", ";"), *map(";".join, rows)]) for rows in files]
    try:
        table = read(*texts, kind=kind, timezone="Europe/Paris")
    except InputError:
        return
    assert table.rows.read <= sum(map(len, files))
    assert table.rows.used or table.fatal or kind == "works"
