import tomllib
from pathlib import Path

import pytest

from ergatic.config.sources import Source
from ergatic.data.files.finding import find_columns, find_join
from ergatic.data.files.raw import RawFile
from ergatic.data.layouts import words
from ergatic.data.layouts.signs import SIGNS
from ergatic.data.table import Known
from ergatic.errors import InputError

ROWS = ["north;points;13.02.2024 08:00;13.02.2024 09:30", "south;points;14.07.2024 22:30;15.07.2024 01:00"]


def text(*lines):
    return "\n".join(lines)


def files(*lines):
    return [RawFile("log.csv", text(*lines).encode())]


def found(*lines, kind="failures", **columns):
    return find_columns(kind, files(*lines), Source(columns=columns))


def test_every_meaning_has_words_in_every_language():
    entries = tomllib.loads(Path(words.__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    assert {tuple(entry) for entry in entries.values()} == {("en", "uk", "de", "fr", "pl", "es", "pt", "nl")}
    used = " ".join(part for signs in SIGNS.values() for part in vars(signs).values()).replace(",", "")
    assert set(used.split()) <= entries.keys()


@pytest.mark.parametrize(
    "header",
    [
        "Station;Asset category;Failure began;Service restored",
        "STATION_NAME;EquipType;OUTAGE_START_DT;OUTAGE_END_DT",
        "Depot;Device;Time out;Time in",
        "Depot;Device;Down at;Up at",
        "Depot;Device;Stopped;Restarted",
        "Depot;Device;Out of service;Back in service",
        "Станція;Тип обладнання;Час виникнення;Час усунення",
        "Станция;Устройство;Начало отказа;Окончание отказа",
        "Bahnhof;Anlagentyp;Störungsbeginn;Störungsende",
        "Betriebsstelle;Geraet;Stoerung von;Stoerung bis",
        "Gare;Type d'équipement;Date de début;Date de fin",
        "Stacja;Rodzaj urządzenia;Początek awarii;Koniec awarii",
        "Estación;Equipo;Fecha de inicio;Fecha de fin",
        "Estação;Equipamento;Data de início;Data de fim",
        "Locatie;Installatie;Begintijd;Eindtijd",
    ],
)
def test_headers_in_eight_languages(read, header):
    table = read(text(header, *ROWS))
    assert table.frame[["site", "equipment", "repair_hours"]].to_numpy().tolist() == [
        ["north", "points", 1.5],
        ["south", "points", 2.5],
    ]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Datum;Von;Bis", "13.02.2024;08:00;09:30"),
        ("Дата;Початок;Кінець", "13.02.2024;8-00;9-30"),
        ("Data;Godzina rozpoczęcia;Godzina zakończenia", "13.02.2024;0800;0930"),
        ("Fecha;Hora inicio;Hora fin", "13/02/2024;8.00;9.30"),
        ("Date;Heure de début;Heure de fin", "13/02/2024;8h;9h30"),
        ("Day of failure;Time;Repair time", "2024-02-13;08:00;1:30:00"),
        (
            "Date Event Began;Time Event Began;Date of Restoration;Time of Restoration",
            "2024-02-13;8:00;2024-02-13;9:30",
        ),
        ("Startdatum;Startzeit;Enddatum;Endzeit", "13.02.2024;080000;13.02.2024;093000"),
        ("Logged;Reported;Local time;Downtime (min)", "1;2024-03-01;2024-02-13 08:00;90"),
        ("start;Dauer [h]", "2024-02-13 08:00;1,5"),
        ("start;Ausfallzeit in Minuten", "2024-02-13 08:00;90"),
        ("start;Тривалість, хв", "2024-02-13 08:00;90"),
        ("start;Czas naprawy (godz.)", "2024-02-13 08:00;1,5"),
        ("start;Durée (jours)", "2024-02-13 08:00;0,0625"),
        ("start;Duration (hh:mm)", "2024-02-13 08:00;1:30"),
        ("start;Hours out of service", "2024-02-13 08:00;1.5"),
        ("start;Outage length (minutes)", "2024-02-13 08:00;90"),
        ("start;duration_s", "2024-02-13 08:00;5400"),
        ("start;Duration", "2024-02-13 08:00;1h 30m"),
        ("start;Due date;Response time (min);Completed", "2024-02-13 08:00;2024-02-20;5;2024-02-13 09:30"),
    ],
)
def test_times_and_lengths_under_other_headers(read, header, row):
    frame = read(text(header, row)).frame
    assert (f"{frame['start'][0]:%F %R}", frame["repair_hours"][0]) == ("2024-02-13 08:00", 1.5)


def test_a_guess_never_overrules_the_user(read):
    table = read(text("Bahnhof;Anlage;Beginn;Ende", *ROWS), columns={"equipment": "Bahnhof", "end": ""})
    assert (list(table.frame["equipment"]), {"site", "repair_hours"} & {*table.frame}) == (["north", "south"], set())
    assert list(read(text("Bahnhof;a;Beginn;b", *ROWS), values={"site": {"*": "all"}}).frame["site"]) == ["all"] * 2


@pytest.mark.parametrize(
    ("kind", "lines", "column"),
    [
        ("failures", ["start;Bahnhof", "2024-01-01;north", "2024-01-02;"], "site"),
        ("failures", ["start;Bahnhof", *(f"2024-01-01 00:{i:02};place {i}" for i in range(40))], "site"),
        ("failures", ["start;Nearest station", "2024-01-01;north"], "site"),
        ("failures", ["start;Type", "2024-01-01;points"], "equipment"),
        ("failures", ["start;Наслідки", "2024-01-01;аварія"], "outcome"),
        ("failures", ["start;Class", "2024-01-01;accident", "2024-01-02;delay"], "outcome"),
        ("messages", ["sent;received;weight", "a;a;9", "a;b;1"], "count"),
        ("failures", ["start;Duration", "2024-01-01;90"], "duration_hours"),
        ("failures", ["start;Min Delay", "2024-01-01;90"], "duration_minutes"),
        ("messages", ["sent;received;Anzahl", "a;a;3", "a;b;"], "count"),
        ("shifts", ["hours;errors;Tag", "8;1;2024-01-01", "8;0;2024-01-02", "8;0;soon"], "date"),
    ],
)
def test_what_would_reject_a_row_or_change_much_is_only_suggested(read, said, kind, lines, column):
    table = read(text(*lines), kind=kind)
    assert (table.rows.used, {column, "repair_hours"} & {*table.frame}) == (len(lines) - 1, set())
    assert f"{column}={lines[0].split(';')[-1]}" in said(table)


def test_exports_with_one_header_are_guessed_alike(read):
    assert "site" not in read("start;Gare\n2024-01-01;north", "start;Gare\n2024-02-01;\n2024-02-02;south").frame
    assert read("start;Gare\n2024-01-01;north", "start\n2024-02-01").rows.used == 2


def test_a_column_is_found_by_its_values_alone(read):
    known = Known(sites=["north", "south"], equipment=["points"])
    rows = (f"{row};{outcome}" for row, outcome in zip(ROWS, ("accident", ""), strict=True))
    table = read(text("Box;What;start;end;How", *rows), known=known)
    assert table.frame[["site", "equipment", "outcome"]].iloc[0].tolist() == ["north", "points", "accident"]
    strangers = read(text("Gare;What;start;end", *ROWS, "elsewhere;points;2024-01-01;"), known=known)
    assert (strangers.rows.used, "site" in strangers.frame) == (3, False)


@pytest.mark.parametrize(
    "header",
    [
        "Month;Breakdowns;Hours Available",
        "Date;No. of failures;Running hours",
        "Monat;Anzahl Störungen;Betriebsstunden",
        "Місяць;Кількість відмов;Напрацювання, год",
        "Mois;Pannes;Heures de fonctionnement",
        "Miesiąc;Liczba awarii;Godziny pracy",
        "Date;Faults;Uptime",
        "Period;Stops;Hours in service",
        "Mes;Averías;Horas",
        "Data;Falhas;Horas de operação",
        "Datum;Storingen;Draaiuren",
    ],
)
def test_counts_are_not_one_failure_a_row(read, header):
    frame = read(text(header, "2023-01-01;7;700", "2023-02-01;0;672")).frame
    assert (frame["failures"].sum(), frame["hours"].sum()) == (7, 1372)


def test_a_log_is_not_taken_for_counts(read, said):
    assert "start" in read("Date;Fault;Hours\n2023-01-01;7;2\n2023-01-05;3;4").frame
    assert (
        "start" in read("Date;Failure number;Operating hours\n2023-01-01;1;20\n2023-01-05;2;90\n2023-01-09;3;99").frame
    )
    assert "each row counts as one" in said(read("Date;Breakdowns\n2023-01-01;7"))
    with pytest.raises(InputError, match="counts failures under Breakdowns"):
        read("Month;Breakdowns\n2023-01-01;7")


@pytest.mark.parametrize(
    "lines",
    [
        ["ASSET_NO;ZONE;INSTALLATION_DATE", "1;east;1964-01-01"],
        ["Asset;In service date", "A;2001-05-01"],
        ["PIPE_ID;DATE_LAID;LAST_UPDATED", "1;1964-01-01;2024-01-01 10:00"],
        ["Nr;Anlage;Baujahr", "1;Weiche;1987"],
        ["Unit;Commissioned;Last inspection", "A;2001-05-01;2024-01-01"],
        ["Обладнання;Дата введення в експлуатацію", "стрілка;01.02.1999"],
    ],
)
def test_a_register_is_no_log(read, lines):
    for attempt in (lambda: read(text(*lines)), lambda: found(*lines)):
        with pytest.raises(InputError, match="asset register"):
            attempt()


def test_a_log_may_say_when_its_units_were_installed():
    assert found("INSTALLED;BREAK_DATE", "1964-01-01;2022-03-04").columns == {"start": "BREAK_DATE"}


def test_a_draft_takes_hints_but_no_flags_or_remarks():
    rows = [f"2022-01-0{i};Y;N;leak {i};{'iron' if i % 2 else 'clay'};east" for i in range(1, 7)]
    draft = found("INCIDENT_DATE;ASSET_EXISTS;ON_SITE;Cause description;PIPE_MATERIAL;Zone", *rows)
    assert draft.columns == {"start": "INCIDENT_DATE", "site": "Zone", "equipment": "PIPE_MATERIAL"}
    assert (draft.guessed, draft.samples["Zone"]) == (["site", "equipment"], ["east"] * 5)
    assert found("a;b", "1;2").missing == ["start"]


@pytest.mark.parametrize(
    ("kind", "lines", "expected"),
    [
        ("shifts", ["Datum;Mitarbeiter;Arbeitsstunden;Fehler", "01.02.2024;A;8;1"], "date operator hours errors"),
        ("assessments", ["Працівник;Цикл;Бал", "A;1;70"], "operator cycle score"),
        ("states", ["Objet;Horodatage;État", "A;2024-01-01 08:00;usé"], "unit time state"),
        ("messages", ["Gesendet;Empfangen;Anzahl", "halt;halt;3"], "sent received count"),
        ("messages", ["sent;received;Times heard", "a;a;9", "a;b;1"], "sent received count"),
        (
            "assets",
            ["Asset;Location;Type;In service since", "A;n;p;2001", "B;n;p;1999"],
            "asset_id site equipment installed",
        ),
        ("lifetimes", ["Alter;Ausfall", "12;ja", "14;nein"], "age failed"),
        (
            "assets",
            ["Anlagennummer;Bahnhof;Typ;Einbaudatum;Ausbau", "W1;Nord;Weiche;01.02.1999;"],
            "asset_id site equipment installed removed",
        ),
    ],
)
def test_the_other_tables(kind, lines, expected):
    assert found(*lines, kind=kind).columns == dict(zip(expected.split(), lines[0].split(";"), strict=True))


def test_the_column_that_joins_a_log_to_a_register():
    register = files("No;Station;Type;Code", *(f"{i};s{i % 2};lift;EL{100 + i}" for i in range(1, 9)))
    rows = [f"{i};2024-01-0{i};s1;{i};el{101 + i % 3}" for i in range(1, 6)]
    assert find_join(files("No;Date;Station;Minutes;Lift", *rows), Source(), register, Source()) == ("Lift", "Code")
    others = files("No;Date;Station;Minutes", *(row.rpartition(";")[0] for row in rows))
    assert find_join(others, Source(), register, Source()) is None
    assert find_join(files("Date;Unit", "2024-01-01;007", "2024-01-02;3.0"), Source(), register, Source()) == (
        "Unit",
        "No",
    )


def test_a_total_does_not_stand_in_the_way_of_a_guess(read):
    assert "equipment" in read(text("Bahnhof;Anlage;Beginn;Ende", *ROWS, "Summe;;;")).frame


def test_lifetimes_in_groups_and_under_a_header_that_means_the_opposite(read):
    assert found("age;failed;Number", "1;1;1", "2;1;1", "3;0;500", kind="lifetimes").columns["count"] == "Number"
    assert "count" not in found("Number;age;failed", *(f"{i};1;1" for i in (7, 3, 9, 2, 5)), kind="lifetimes").columns
    with pytest.raises(InputError, match="--value failed:0=yes"):
        read("time;censored\n5;1", kind="lifetimes")
