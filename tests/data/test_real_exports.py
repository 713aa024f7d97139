"""Ordinary exports that are easily read to a wrong figure. Each is made up."""

import io
import json

import pytest
import xlsxwriter

from ergatic.errors import InputError

TIMES = "13.02.2024;08:00;13.02.2024;09:30", "14.07.2024;22:30;15.07.2024;01:00"
RECORDS = [{"start": "2024-02-13 08:00"}, {"start": "2024-02-13 22:30"}]


def text(*lines):
    return "\n".join(lines)


def serious(table):
    return "\n".join(notice.message for notice in table.notices if notice.serious)


def workbook(*sheets, merged=()):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for cells in merged:
                sheet.merge_range(cells, "")
            for i, row in enumerate(rows):
                sheet.write_row(i, 0, row)
    return content.getvalue()


@pytest.mark.parametrize(
    "lines",
    [
        ["Data zgłoszenia;Godzina zgłoszenia;Data naprawy;Godzina naprawy", *TIMES],
        ["Inicio;;Fin;", "Fecha;Hora;Fecha;Hora", *TIMES],
        ["Data;Od;Do", "13.02.2024;08:00;09:30", "14.07.2024;22:30;01:00"],
        ["Date;Time off;Time on", "13.02.2024;08:00;09:30", "14.07.2024;22:30;01:00"],
        ["Meldedatum;Enddatum", "13.02.2024 08:00;13.02.2024 09:30", "14.07.2024 22:30;15.07.2024 01:00"],
        ["Datum;Beginn;Ende", "13.02.2024;800.0;930.0", "14.07.2024;2230.0;100.0"],
        ["Datum;Beginn;Ende", "13.02.2024;PT08H00M00S;PT09H30M00S", "14.07.2024;PT22H30M00S;PT01H00M00S"],
        *(
            ["Datum;Beginn;Ende", f"13.02.2024;{day} 08:00;{day} 09:30", f"14.07.2024;{day} 22:30;{day} 01:00"]
            for day in ("1970-01-01", "30.12.1899")
        ),
        ["start;duration_hours", '="Di, 13.02.2024 08h00min";1,5', '="So, 14.07.2024 22h30min";2,5'],
        ["start;Duration (hh.mm)", "13.02.2024 08:00;1.30", "14.07.2024 22:30;2.3"],
        ["start;Dauer (Std:Min)", "13.02.2024 08:00;1:30", "14.07.2024 22:30;2:30"],
        ["start;Duración (horas)", "13.02.2024 08:00;1,5", "14.07.2024 22:30;2,5"],
        ["start;Час усунення, хв", "13.02.2024 08:00;90", "14.07.2024 22:30;150"],
        ["start;Dauer Std;Dauer Min", "13.02.2024 08:00;1;30", "14.07.2024 22:30;2;30"],
        ["start;duration_hours;duration_minutes", "13.02.2024 08:00;1,5;90", "14.07.2024 22:30;2,5;150"],
        ["start;end date;Downtime (min)", "13.02.2024 08:00;13.02.2024;90", "14.07.2024 22:30;15.07.2024;150"],
        ["start;end;duration_h", "13.02.2024 08:00;2024-02-13 00:00;1,5", "14.07.2024 22:30;2024-07-15 00:00;2,5"],
    ],
    ids=lambda lines: " ".join(lines[:2]),
)
def test_two_repairs_however_they_are_written(read, lines):
    frame = read(text(*lines)).frame
    assert (str(frame["start"][0])[:16], frame["repair_hours"].tolist()) == ("2024-02-13 08:00", [1.5, 2.5])


@pytest.mark.parametrize("last", ["12/31/2099;", "26-11-24 12:00;", ";9999"])
def test_an_odd_end_costs_only_its_repair_time(read, last):
    rows = "13/02/2024 08:00;13/02/2024 09:30;", "14/07/2024 22:30;15/07/2024 01:00;", f"26/11/2024 10:00;{last}"
    table = read(text("start;end;duration_minutes", *rows))
    assert table.frame["repair_hours"].fillna(-1).tolist() == [1.5, 2.5, -1]
    assert "no repair time" in serious(table)


@pytest.mark.parametrize(
    "labels",
    [
        ("*", "*", "**"),
        ("Σ north", "Σ south", "Σ"),
        ("Tot. north", "Tot. south", "Tot."),
        ("Podsuma",) * 2 + ("Razem",),
    ],
)
def test_totals_under_other_labels(read, labels):
    form = "site;failures;hours\nnorth;4;80\nnorth;2;80\n{};6;160\nsouth;1;80\nsouth;3;80\n{};4;160\n{};10;320\n"
    assert read(form.format(*labels) + "Average;2,5;80").frame["failures"].tolist() == [4, 2, 1, 3]


def test_a_subtotal_in_a_column_that_is_not_read(read):
    rows = ["n;Jan;4;744", "n;Feb;2;696", "n;Total;6;1440", "s;Jan;1;744", "s;Feb;1;696"]
    assert read(text("site;Month;failures;hours", *rows, "s;Total;2;1440")).frame["failures"].sum() == 8
    assert read(text("site;Extent;failures;hours", *rows, "s;Total;5;1440")).frame["failures"].sum() == 19


@pytest.mark.parametrize("row", ["2;3;4", "01;02;03", "1.0;2.0;3.0", "A;B;C", "I;II;III", "гр.1;гр.2;гр.3", ";[-];[h]"])
def test_other_rows_under_the_header(read, row):
    table = read(text("site;failures;hours", row, "north;4;87600", "south;7;43800"))
    assert (table.frame["failures"].sum(), table.rows.rejected) == (11, 0)


def test_a_footer_that_counts_the_rows(read):
    log = "equipment;start\npoints;13.02.2024\npoints;14.02.2024\nAantal storingen: "
    assert [read(log + count).rows.rejected for count in "23"] == [0, 1]


@pytest.mark.parametrize(
    "header",
    [
        "Laufleistung km",
        "Operating cycles",
        "Service years",
        "Ausfallstunden",
        "Uptime (%)",
        "Hours between failures",
        "Hours (1000)",
        "Робота, тис. год",
    ],
)
def test_other_measures_are_not_hours_in_service(read, header):
    with pytest.raises(InputError, match="hours"):
        read(text(f"site;failures;{header}", "north;4;31", "south;0;29"))


def test_a_rate_is_no_count_and_a_doubtful_header_is_named(read, said):
    with pytest.raises(InputError, match="no column for"):
        read(text("site;Ausfallrate;Betriebsstunden", "north;4;31"))
    assert "says more" in said(read(text("site;failures;Operating hours per day", "north;4;18")))
    assert read(text("Schichtdauer (h);Fehler", "8;1"), kind="shifts").frame["hours"].tolist() == [8]


def test_counts_that_must_not_count_twice_or_vanish(read):
    rows = [["site", "Fault", "failures", "hours"], ["north", "a", 3, 8760], [None, "b", 2, None]]
    assert read(workbook(rows, merged=["A2:A3", "D2:D3"])).frame[["failures", "hours"]].sum().tolist() == [5, 8760]
    assert "count twice" in serious(read(workbook(rows[:2], rows[:2])))
    assert read(text("site,failures,hours", "north,3,100", "south,#N/A,#N/A")).rows.rejected == 1
    units = [["site", "equipment", "asset_id", "count"], ["north", "points", "a", 2], ["north", "points", "b"]]
    assert read(workbook(units, merged=["D2:D3"]), kind="assets").rows.rejected == 1


@pytest.mark.parametrize(
    ("kind", "lines", "options", "words"),
    [
        ("failures", ["site;failures;hours", "Land;9;30", "n;4;10", "s;2;10", "w;3;10"], {}, "sum of those below"),
        ("failures", ["Month,Points", "2024-01-01,3", "2024-02-01,0", "2024-03-01,5"], {}, "first of a month"),
        ("failures", ["site;start", "north;13.02.2024", "unbekannt;14.02.2024"], {}, "taken for a site"),
        ("failures", ["start;Min", "13.02.2024;90"], {"columns": {"duration_hours": "Min"}}, "another unit"),
        ("sites", ["site;Accident cost (£'000)", "north;3000"], {}, "thousands or millions"),
        ("sites", ["site;Accident cost (€m)", "north;3"], {}, "thousands or millions"),
        ("sites", ["site;hazard_rate", "north;1e-6"], {}, "hazard_limit"),
        ("assets", ["site;equipment;Status", "n;points;In use", "n;points;Scrapped"], {}, "count as in service"),
        ("assets", ["site;equipment;Valid to", "n;points;30.06.2023"], {}, "removed"),
    ],
)
def test_what_could_flatter_is_a_serious_warning(read, kind, lines, options, words):
    assert words in serious(read(text(*lines), kind=kind, **options))


def test_unknown_headers_over_times_are_suggested(read, said):
    assert "end=Klar" in said(read(text("start;Klar", "13.02.2024 08:00;13.02.2024 09:30")))
    assert "removed=Replaced" in said(
        read(text("site;equipment;Fitted;Replaced", "n;points;13.05.1998;30.06.2023"), kind="assets")
    )


@pytest.mark.parametrize("none", ["TBA", "б/н", "00000", "-1", "2,02402E+011"])
def test_failures_that_share_no_real_id_all_count(read, none):
    log = text("id;start", f"{none};13.02.2024 08:00", f"{none};13.02.2024 19:00", "17;14.03.2024", "17;14.03.2024")
    assert read(log).rows.used == 3


@pytest.mark.parametrize("blank", ["(blank)", "(Leer)", "(пусто)", "undefined", "Err:502"])
def test_a_spreadsheets_blanks_are_no_sites(read, blank):
    assert read(text("site;start", "north;13.02.2024", f"{blank};14.02.2024")).rows.rejected == 1


@pytest.mark.parametrize(("header", "failures"), [("Nr zmiany", 1), ("Номер зміни", 1), ("Gearshift", 2)])
def test_the_shift_is_told_by_its_words(read, header, failures):
    rows = "02.04.2024 04:00;02.04.2024 06:00;A", "02.04.2024 06:00;02.04.2024 09:00;B"
    assert read(text(f"start;end;{header}", *rows)).rows.used == failures


@pytest.mark.parametrize(
    "document",
    [
        json.dumps({"a1": RECORDS[0], "a2": RECORDS[1]}),
        json.dumps({"query": {"start": "2024-01-01"}, "rows": RECORDS}),
        json.dumps({"a1": RECORDS[0] | {"asset": {"id": 7}}, "a2": RECORDS[1] | {"asset": {"id": 7}}}),
        json.dumps({"north": RECORDS[:1], "south": RECORDS[1:]}),
        json.dumps({"fields": [{"name": name} for name in "abc"], "features": [{"attributes": r} for r in RECORDS]}),
        json.dumps([record | {"asset": {"id": 7}} for record in RECORDS]),
        text(*(json.dumps([record]) for record in RECORDS)),
    ],
)
def test_no_record_of_a_json_file_is_lost(read, document):
    assert read(document).rows.used == 2


@pytest.mark.parametrize(
    "lines",
    [
        ["row_0,a,b,All", "a,45,5,50", "b,4,46,50", "All,49,51,100"],
        [",a,b,% correct", "a,45,5,90", "b,4,46,92"],
    ],
)
def test_a_square_of_messages_without_its_margins(read, lines):
    assert read(text(*lines), kind="messages").frame["count"].tolist() == [45, 5, 4, 46]


@pytest.mark.parametrize(
    "header",
    [
        "Date de mise en service;Date de mise hors service",
        "Datum in dienst;Datum uit dienst",
        "In service;Out of service",
    ],
)
@pytest.mark.parametrize("never", ["infinity", "0001-01-01", "31.12.4712"])
def test_a_registers_days(read, header, never):
    lines = f"site;equipment;{header}", "n;points;05/1998;2024-02", *[f"n;points;13.05.1998;{never}"] * 2
    lines += ("n;points;13.05.1998;30.06.2023",) * 6
    frame = read(text(*lines), kind="assets").frame
    assert [str(day)[:10] for day in (frame["installed"][0], *frame["removed"][:2])] == [
        "1998-05-01",
        "2024-02-29",
        "NaT",
    ]


def test_a_registers_sites_in_two_alphabets_are_named(read, said):
    assert "look alike" in said(read(text("site;equipment", "Фастів;points", "Фастiв;signal"), kind="assets"))
