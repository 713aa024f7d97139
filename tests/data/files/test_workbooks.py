import contextlib
import io
import random
import re
import struct
import uuid
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
from openpyxl.chart import BarChart

from ergatic.data.files import raw
from ergatic.errors import InputError

FRAME = pd.DataFrame(
    {
        "Site": [7, 7, 12],
        "Start": [datetime(2024, 2, 3, 8, 30), datetime(2024, 2, 4), datetime(2024, 3, 2, 23, 59, 59)],
        "Duration hours": [1.234, None, 2.0],
    }
)


def xlsx(hidden=(), merged=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for cells in merged:
            sheet.merge_cells(cells)
    if len(sheets) > 1:
        book.create_chartsheet("Chart").add_chart(BarChart())
    book.save(out := io.BytesIO())
    return out.getvalue()


def saved(frame, form):
    out = io.BytesIO()
    if form == "parquet":
        frame.to_parquet(out)
    else:
        frame.to_excel(out, index=False, engine=form)
    return out.getvalue()


@pytest.mark.parametrize("form", ["openpyxl", "xlsxwriter", "odf", "parquet"])
def test_each_format_reads_as_the_csv_does(read, form):
    got, expected = (read(c, timezone="Europe/Kyiv").frame for c in (saved(FRAME, form), FRAME.to_csv(index=False)))
    pd.testing.assert_frame_equal(got.drop(columns="line"), expected.drop(columns="line"))


def test_every_sheet_with_the_columns_and_true_lines(read, said):
    january = [[], ["Log"], [None, "start", "site"], [None, date(2024, 1, 5), "n"], [], [None, "soon", "n"]]
    table = read(xlsx(Notes=[["Read me"]], Jan=january, Empty=[], Feb=[["site", "start"], ["s", 45335]]))
    assert table.frame[["file", "line"]].to_numpy().tolist() == [["1.csv [Jan]", 4], ["1.csv [Feb]", 2]]
    assert table.rejected[["file", "line"]].to_numpy().tolist() == [["1.csv [Jan]", 6]]
    assert table.frame["start"][1].date() == date(2024, 2, 13)
    assert "1.csv [Notes] (no start)" in said(table)
    with pytest.raises(InputError, match="headers found are: a, b"):
        read(xlsx(One=[["a", "b"], [1, 2]]))


def test_typed_times_and_numbers_among_typed_in_ones(read):
    lengths = [timedelta(hours=25, minutes=30), time(1, 30), 1.234, "2,5"]
    table = read(xlsx(Log=[["Date", "Time", "duration_hours"], *([date(2024, 1, 5), time(8, 30), x] for x in lengths)]))
    assert list(table.frame["repair_hours"]) == [25.5, 1.5, 1.234, 2.5]
    assert table.frame["start"][0] == pd.Timestamp("2024-01-05 08:30Z")


def test_parquet_types(read):
    start = pd.to_datetime(["2024-01-05 08:30"]).tz_localize("Asia/Tokyo")
    frame = pd.DataFrame({"tags": [["a"]], "site": pd.Categorical(["n"]), "start": start})
    row = read(saved(frame.assign(duration_hours=pd.Timedelta(minutes=90)), "parquet")).frame.iloc[0]
    assert (row["site"], row["start"], row["repair_hours"]) == ("n", start[0], 1.5)


def test_size_limits(read, monkeypatch):
    book = openpyxl.Workbook()
    book.active.append(["start"])
    book.active.append(["2024-01-01"])
    book.active["ZZ100000"].number_format = "0"
    book.save(formatted := io.BytesIO())
    assert read(formatted.getvalue()).rows.read == 1
    book.active["ZZ100000"] = "stray"
    book.save(stray := io.BytesIO())
    with pytest.raises(InputError, match="stray cells"):
        read(stray.getvalue())
    monkeypatch.setattr(raw, "MOST_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than"):
        read(formatted.getvalue())


@pytest.mark.parametrize("form", ["xlsxwriter", "odf"])
def test_the_limit_on_cells_is_exact(read, monkeypatch, form):
    monkeypatch.setattr(raw, "MOST_CELLS", 12)
    assert read(saved(FRAME, form)).rows.read == 3
    monkeypatch.setattr(raw, "MOST_CELLS", 11)
    with pytest.raises(InputError, match="spans more than 11 cells"):
        read(saved(FRAME, form))


@pytest.mark.parametrize("form", ["xlsxwriter", "odf", "parquet"])
def test_damaged_files_give_input_errors(read, form):
    whole, rng = saved(FRAME, form), random.Random(1)
    with pytest.raises(InputError, match="cannot be read"):
        read(whole[: len(whole) // 2])
    for _ in range(40):
        damaged = bytearray(whole)
        damaged[rng.randrange(len(whole))] ^= 1 << rng.randrange(8)
        with contextlib.suppress(InputError):
            assert read(bytes(damaged)).rows.read <= 3


def test_a_parquet_file_with_uuids(read):
    ids = pa.array([uuid.UUID(int=2**127 + i).bytes for i in (1, 2, 2)], pa.uuid())
    pyarrow.parquet.write_table(pa.table({"id": ids, "start": ["2024-01-01"] * 3}), out := io.BytesIO())
    assert (read(out.getvalue()).rows.used, read(out.getvalue()).rows.duplicate) == (2, 1)


COUNTS = ["site", "failures", "hours"]


@pytest.mark.parametrize(
    ("name", "rows", "serious"),
    [
        ("backup", [["n", 4, 100]], False),
        ("backup", [["n", 9, 100]], True),
        ("Зведення", [["all", 6, 200], ["Разом", 6, 200]], False),
        ("Summary", [["all", 5, 200]], True),
        ("2024", [["n", 6, 200]], False),
    ],
)
def test_hidden_and_summary_sheets_are_passed_over(read, name, rows, serious):
    months = {"Jan": [COUNTS, ["n", 4, 100]], "Feb": [COUNTS, ["n", 2, 100]]}
    table = read(xlsx(hidden=["backup"], **{name: [COUNTS, *rows]}, **months))
    assert list(table.frame["failures"]) == [4, 2]
    assert [notice.serious for notice in table.notices if f"[{name}]" in notice.message] == [serious]


def test_sheets_beside_a_log(read):
    log = [["start"], [date(2024, 1, 5)], [date(2024, 1, 9)]]
    others = {
        "By site": [COUNTS, ["n", 2, 31]],
        "Holidays": [["Day off", "Name"], *[[date(2024, 1, 1), "New Year"]] * 3],
        "Units": [["Unit", "Installed"], ["A", date(2001, 1, 1)]],
    }
    assert read(xlsx(**others, Log=log)).rows.read == 2
    assert read(xlsx(Overview=log, Holidays=others["Holidays"][:2])).rows.read == 2
    assert "failures" in read(xlsx(Counts=others["By site"], Holidays=others["Holidays"])).frame
    assert read(xlsx(hidden=["Log"], Notes=[["Read me"]], Log=log)).rows.read == 2


def test_merged_cells_fill_down(read):
    rows = [["site", "start", "remark"], ["n", date(2024, 1, 5), "a"], [None, None, "b"], [None, date(2024, 1, 6), "c"]]
    table = read(xlsx(merged=["A2:A4", "B2:B3"], Log=rows))
    assert table.frame[["site", "line"]].to_numpy().tolist() == [["n", 2], ["n", 4]]
    counts = read(xlsx(merged=["B2:B3"], Log=[COUNTS, ["n", 4, 100], ["s", None, 100]]))
    assert (list(counts.frame["failures"]), counts.rows.rejected) == ([4], 1)


def xls(cells):
    """The least workbook of Excel 97: one sheet of (row, column, text, number or None for #REF!)."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def cell(row, column, value):
        place = struct.pack("<HHH", row, column, 0)
        if isinstance(value, str):
            return record(0x204, place + struct.pack("<HB", len(value), 0) + value.encode())
        return (
            record(0x205, place + bytes([23, 1])) if value is None else record(0x203, place + struct.pack("<d", value))
        )

    start, end = (lambda kind: record(0x809, struct.pack("<HH12x", 0x600, kind))), record(0x0A)
    stream = start(5) + record(0x85, struct.pack("<IHBB", 37, 0, 1, 0) + b"S") + end
    stream = (stream + start(16) + b"".join(cell(*c) for c in cells) + end).ljust(4096, b"\0")

    def entry(name, kind, child, first, size):
        title = name.encode("utf-16-le")
        return struct.pack("<64sHBBiii36xiQ", title, len(title) + 2, kind, 1, -1, -1, child, first, size)

    head = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16xHHHHH10xii4xIiiii", 62, 3, 0xFFFE, 9, 6, 1, 1, 4096, -2, 0, -2, 0
    )
    links = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    entries = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    return (head + bytes(4)).ljust(512, b"\xff") + links.ljust(512, b"\xff") + entries.ljust(512, b"\0") + stream


def xlsb(cells):
    """The same in Excel's binary format."""

    def record(kind, data=b""):
        return (bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])) + bytes([len(data)]) + data

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(row, column, value):
        kind, data = (
            (3, b"\x17")
            if value is None
            else (6, text(value))
            if isinstance(value, str)
            else (5, struct.pack("<d", value))
        )
        return record(0, struct.pack("<I13x", row)) + record(kind, struct.pack("<II", column, 0) + data)

    sheet = (
        record(129)
        + record(148, bytes(16))
        + record(145)
        + b"".join(cell(*c) for c in cells)
        + record(146)
        + record(130)
    )
    book = record(131) + record(143) + record(156, bytes(8) + text("rId1") + text("S")) + record(144) + record(132)
    link = '<Relationships><Relationship Id="{}" Type="{}" Target="{}"/></Relationships>'.format
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr("_rels/.rels", link("rId1", f"{kind}officeDocument", "xl/workbook.bin"))
        archive.writestr("xl/workbook.bin", book)
        archive.writestr("xl/_rels/workbook.bin.rels", link("rId1", f"{kind}worksheet", "worksheets/sheet1.bin"))
        archive.writestr("xl/worksheets/sheet1.bin", sheet)
    return out.getvalue()


def placed(cells):
    rows = [[None] * 2 for _ in range(4)]
    for row, column, value in cells:
        rows[row][column] = "#REF!" if value is None else value
    return xlsx(Log=rows)


CELLS = [(0, 0, "failures"), (0, 1, "hours"), (1, 0, 4), (1, 1, 100), (2, 0, None), (2, 1, None)]


@pytest.mark.parametrize("write", [placed, xls, xlsb])
def test_error_cells_are_rejected(read, write):
    table = read(write(CELLS))
    assert (list(table.frame["failures"]), table.rejected[["line", "value"]].to_numpy().tolist()) == (
        [4],
        [[3, "#REF!"]],
    )


@pytest.mark.parametrize("write", [xls, xlsb])
def test_the_limit_on_cells_holds_in_the_binary_formats(read, write):
    with pytest.raises(InputError, match="stray cells"):
        read(write([*CELLS, (65_000, 16_000, 1)]))


def test_merged_and_error_cells_of_an_ods(read):
    frame = pd.DataFrame({"site": "n", "equipment": ["a", "b", "c"], "failures": [1, 2, "QQ"], "hours": 10})
    frame.set_index(["site", "equipment"]).to_excel(plain := io.BytesIO(), engine="odf")
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for name in source.namelist():
            error = b'office:string-value="" xmlns:calcext="c" calcext:value-type="error"><text:p>#DIV/0!'
            archive.writestr(name, re.sub(rb'office:string-value="QQ"[^>]*><text:p>QQ', error, source.read(name)))
    table = read(out.getvalue())
    assert (list(table.frame["site"]), list(table.rejected["value"])) == (["n", "n"], ["#DIV/0!"])
