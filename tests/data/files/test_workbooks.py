import contextlib
import io
import random
from datetime import date, datetime, time, timedelta

import openpyxl
import pandas as pd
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


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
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
    for _ in range(100):
        damaged = bytearray(whole)
        damaged[rng.randrange(len(whole))] ^= 1 << rng.randrange(8)
        with contextlib.suppress(InputError):
            assert read(bytes(damaged)).rows.read <= 3
