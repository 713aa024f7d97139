from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ergatic.errors import InputError


def log(*times, header="start"):
    return "\n".join([f"{header}|remark", *(f"{time}|x" for time in times)])


def starts(table):
    return [f"{time:%Y-%m-%d %H:%M}" for time in table.frame["start"].dt.tz_convert("UTC")]


@pytest.mark.parametrize(
    "text",
    [
        *("2024-02-13 20:30", "2024-02-13T20:30:00", "2024/2/13 20:30:00.000", "2024.02.13 20:30", "20240213T203000"),
        *("13.02.2024 20:30", "13.2.24 20.30", "13/02/2024 20h30", "2/13/2024 8:30 PM", "02/13/24 8:30:00\u202fp.m."),
        *("13-Feb-24 20:30", "February 13th, 2024 at 8:30pm", "Tue, 13 Feb 2024 20:30:00 GMT", "13FEB2024:20:30:00"),
        *("13 février 2024 à 20:30", "13. Februar 2024, 20:30 Uhr", "13 лютого 2024 р. 20:30", "20:30 13.02.2024"),
        *("2024-02-13T20:30Z", "2024-02-13 22:30:00+02", "2024-02-14T02:00:00+0530", "2024-02-13 15:30 -05:00"),
        *("2024-02-13 21:30 CET", "2024-02-13T21:30+01:00[Europe/Paris]", "Tue Feb 13 20:30:00 2024", "202402132030"),
        *("13.02.2024 2030", "13.02.2024 203000", "13.02.2024 20-30", "2024-02-13_20-30-00", "13.II.2024 20:30"),
        *("1707856200", "1707856200000", "1707856200.0", "1707856200000000000", "/Date(1707856200000)/"),
        *("13 de febrero de 2024 a las 20:30", "13 lutego 2024 r. godz. 20:30", "13-02-2024 20u30"),
        *("45335.8541666667", "45335,8541666667"),
    ],
)
def test_spellings(read, text):
    assert starts(read(log(text))) == ["2024-02-13 20:30"]


@pytest.mark.parametrize(
    "text",
    [
        *("218-09-02", "2023-02-29", "31/31/2024", "2024-01-01 25:00", "2024-01-01 10:61", "2024-01-01 13:00 AM"),
        *("9999-12-31", "1900-01-01", "2024", "2024-01", "May 2024", "soon", "08:00", "", "2024-01-01 10:00 IST", "0"),
    ],
)
def test_what_is_no_date_is_rejected_with_its_value(read, text):
    table = read(log("2024-01-01", text))
    assert table.rejected[["file", "line", "column", "value"]].to_numpy().tolist() == [["1.csv", 3, "start", text]]


@given(
    st.lists(st.datetimes(datetime(1970, 1, 2), datetime(2060, 1, 1)), min_size=1, max_size=8),
    st.sampled_from(["%Y-%m-%d %H:%M:%S.%f", "%m/%d/%Y %I:%M:%S.%f %p", "%d %B %Y, %H:%M:%S,%f"]),
    st.sampled_from(["UTC", "Europe/Kyiv", "America/Sao_Paulo", "Australia/Lord_Howe"]),
)
def test_against_the_standard_library(read, times, pattern, zone):
    table = read(
        log(*(time.strftime(pattern) for time in times)), timezone=zone, day_first=False, today=date(2100, 1, 1)
    )
    expected = [time.replace(tzinfo=ZoneInfo(zone), fold=0).astimezone(UTC) for time in times]
    assert list(table.frame["start"].dt.tz_convert("UTC")) == expected


def test_the_whole_column_decides_the_order(read):
    assert starts(read(log("03/04/2024", "13/04/2024")))[0] == "2024-04-03 00:00"
    assert starts(read(log("03/04/2024", "04/13/2024")))[0] == "2024-03-04 00:00"
    assert starts(read(log("03.04.2024"))) == ["2024-04-03 00:00"]
    assert starts(read(log("04/04/2024"))) == ["2024-04-04 00:00"]
    assert starts(read(log("03/04/2024"), day_first=False)) == ["2024-03-04 00:00"]
    assert starts(read(log("03/04/2024|03/14/2024", header="start|end"))) == ["2024-03-04 00:00"]


def test_each_file_has_its_own_order_or_borrows_one(read, said):
    table = read(log("03/04/2024", "13/04/2024"), log("05/06/2024", "05/16/2024"))
    assert [time[:10] for time in starts(table)[::2]] == ["2024-04-03", "2024-05-06"]
    assert "day first, as in the other files" in said(read(log("13/04/2024"), log("05/06/2024")))


@pytest.mark.parametrize("times", [["03/04/2024"], ["13/04/2024", "04/13/2024"], ["04.13.2024"], ["24-03-04"]])
def test_an_order_that_cannot_be_told_is_asked_for(read, times):
    with pytest.raises(InputError, match=r"1\.csv:\d: start .*--day-first or --month-first"):
        read(log(*times))


def test_one_slip_against_the_order_is_rejected(read):
    table = read(log(*(f"{day}/04/2024" for day in range(10, 20)), "04/25/2024"))
    assert list(table.rejected["value"]) == ["04/25/2024"]


@pytest.mark.parametrize(
    ("start", "end", "hours"),
    [
        ("2024-03-31 01:00", "2024-03-31 05:00", 3),
        ("2024-03-31 02:50", "2024-03-31 03:05", 0.25),
        ("2024-10-27 01:30", "2024-10-27 03:30", 3),
        ("2024-10-27 02:15", "2024-10-27 02:45", 0.5),
        ("2024-10-27 02:45", "2024-10-27 02:15", 0.5),
        ("2024-06-01 23:00", "01:30", 2.5),
        ("2024-06-01 23:00", "2024-06-01 24:00", 1),
    ],
)
def test_repairs_across_midnight_and_clock_changes(read, start, end, hours):
    table = read(log(f"{start}|{end}", header="start|end"), timezone="Europe/Amsterdam")
    assert list(table.frame["repair_hours"]) == [hours]


@pytest.mark.parametrize(
    "clock",
    ["08:30", "8:30 AM", "830", "083000", "83000", "8-30", "8,30", "0.3541666667", "8h30", "1899-12-30 08:30:00"],
)
def test_a_day_and_a_time_are_joined(read, clock):
    rows = f"2024-02-13|{clock}", "2024-02-14|"
    for table in (read(log(*rows, header="Date|Time")), read(log(*rows, header="D|T"), columns={"start": "d + t"})):
        assert starts(table) == ["2024-02-13 08:30", "2024-02-14 00:00"]
        assert list(table.frame["date_only"]) == [False, True]


def test_an_end_time_with_no_start_time_gives_no_length(read):
    assert read(log("2024-02-13|10:30", header="Date|End time")).frame["repair_hours"].isna().tolist() == [True]


def test_a_time_column_that_holds_no_times_is_not_joined_unasked(read, said):
    for clock in ("night", "08:00-09:30", "3"):
        table = read(log(f"2024-02-13|{clock}", header="Date|Time"))
        assert (starts(table), f'"{clock}" at 1.csv:2' in said(table)) == (["2024-02-13 00:00"], True)


def test_times_that_lost_their_leading_zeros(read):
    assert starts(read(log("2024-02-13|15", "2024-02-13|1500", header="Date|Time"))) == [
        "2024-02-13 00:15",
        "2024-02-13 15:00",
    ]
    assert list(
        read(log("2024-02-13|2330|15", "2024-02-13|800|930", header="Date|Start|End")).frame["repair_hours"]
    ) == [0.75, 1.5]


@pytest.mark.parametrize("end", ["0", "00:00:00", "00-00-00", "00.00.0000"])
def test_a_zero_among_ends_is_no_end(read, end):
    table = read(log("2024-02-13 08:00|2024-02-13 09:00", f"2024-02-14 08:00|{end}", header="start|end"))
    assert list(table.frame["repair_hours"].isna()) == [False, True]


@pytest.mark.parametrize("way", [1, -1])
def test_changes_of_state_in_the_repeated_hour_keep_their_order(read, way):
    changes = [
        "A,2024-01-01 00:00",
        "B,2024-10-27 02:55",
        "A,2024-10-27 02:50",
        "A,2024-10-27 02:10",
        "A,2024-10-27 02:55",
    ]
    changes += ["A,2024-12-01 00:00"]
    text = "\n".join(["unit,time,state", *[f"{change},{i}" for i, change in enumerate(changes)][::way]])
    times = read(text, kind="states", timezone="Europe/Berlin").frame["time"].dt.tz_convert("UTC")[::way]
    assert [f"{time:%H:%M}" for time in times][1:5] == ["00:55", "00:50", "01:10", "01:55"]


def test_the_window_is_whole_days_in_the_zone(read):
    table = read(
        log("2024-03-30 23:30Z", "2024-03-31 22:30Z"), timezone="Europe/Paris", from_="2024-03-31", to="2024-03-31"
    )
    assert (table.rows.used, table.rows.ignored, table.window.hours) == (1, 1, 23)
    assert table.window.start == pd.Timestamp("2024-03-30 23:00Z")
