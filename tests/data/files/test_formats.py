import bz2
import gzip
import io
import json
import lzma
import zipfile

import pytest

from ergatic.data.files import raw
from ergatic.errors import InputError

HEADER = ["equipment", "start", "duration_hours"]
ROWS = [["Стрілка", "2024-02-03 08:00", 1.234], ["Стрілка", "2024-07-14 22:30", 2]]
RECORDS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
CSV = "".join(",".join(map(str, row)) + "\n" for row in [HEADER, *ROWS]).encode()
PAGE = """<html><head><meta charset="windows-1251"><style>td {}</style></head><body>
<table><tr><td>Failures<td>2024</table>
<TABLE><tr><th>equipment<th>start<th>duration_hours
<tr><td rowspan=2><b>Стрілка</b></td><td>2024-02-03&nbsp;08:00</td><td>1.234</td></tr>
<tr><td>2024-07-14<br>22:30<td>2</TABLE>"""
XML = """<?xml version="1.0" encoding="UTF-8"?><?mso-application progid="Excel.Sheet"?>
<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet" xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">
<Worksheet ss:Name="Log"><Table><Row ss:Index="2"><Cell><Data>equipment</Data></Cell><Cell><Data>start</Data></Cell>
<Cell><Data>duration_hours</Data></Cell></Row><Row><Cell ss:MergeDown="1"><Data>Стрілка</Data></Cell>
<Cell><Data ss:Type="DateTime">2024-02-03T08:00:00.000</Data></Cell>
<Cell><Data ss:Type="Number">1.234</Data></Cell></Row>
<Row><Cell ss:Index="2"><Data>2024-07-14 22:30</Data></Cell><Cell><Data ss:Type="Number">2</Data></Cell></Row>
</Table></Worksheet></Workbook>"""


def zipped(**members):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(".".join(name.rsplit("_", 1)), content)
    return out.getvalue()


FORMS = {
    "gzip": gzip.compress(CSV),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV, preset=0),
    "zip": zipped(log_csv=CSV, readme_txt="Read me", logo_png=b"\x89PNG"),
    "overlapping exports in a zip": zipped(a_csv=CSV, b_gz=gzip.compress(CSV)),
    "json": json.dumps(RECORDS),
    "json in UTF-16": json.dumps(RECORDS, indent=1).encode("utf-16"),
    "json lines": "".join(json.dumps(record) + "\n" for record in RECORDS),
    "wrapped json": json.dumps({"tags": ["a"], "result": {"total": 2, "records": RECORDS}}),
    "geojson": json.dumps({"features": [{"geometry": None, "properties": record} for record in RECORDS]}),
    "json rows": json.dumps([HEADER, *ROWS]),
    "split frame": json.dumps({"columns": HEADER, "index": [0, 1], "data": ROWS}),
    "frame by columns": json.dumps({key: {"0": a, "1": b} for key, a, b in zip(HEADER, *ROWS, strict=True)}),
    "lists by columns": json.dumps({key: [a, b] for key, a, b in zip(HEADER, *ROWS, strict=True)}),
    "web page": PAGE.encode("cp1251"),
    "web archive": b"MIME-Version: 1.0\nContent-Type: text/html\n\n" + PAGE.encode("cp1251"),
    "spreadsheet xml": XML,
    "whole lines in quotes": "".join(f'"{line}"\n' for line in CSV.decode().splitlines()),
    "the same, with empty columns": "".join(f'"{line}";;\n' for line in CSV.decode().splitlines()),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_csv_does(read, form):
    got, expected = (read(content).frame.drop(columns=["file", "line"]) for content in (FORMS[form], CSV))
    assert got.to_dict() == expected.to_dict()


@pytest.mark.parametrize("form", ["gzip", "bzip2", "xz", "zip", "json", "json lines", "spreadsheet xml"])
def test_a_file_that_was_cut_short_is_refused(read, form):
    with pytest.raises(InputError, match=r"1\.csv.*(cannot be read|not whole)"):
        read(FORMS[form][:-12])


def test_a_row_of_an_archive_names_its_member(read):
    table = read(zipped(jan_csv="start\n2024-01-01\nsoon"))
    assert table.rejected[["file", "line"]].to_numpy().tolist() == [["1.csv [jan.csv]", 3]]


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lambda content: zipped(a_csv=content)])
def test_the_limit_on_what_is_unpacked_is_exact(read, monkeypatch, pack):
    monkeypatch.setattr(raw, "MOST_LINE_BYTES", 50)
    monkeypatch.setattr(raw, "MOST_UNPACKED_BYTES", len(CSV))
    assert read(pack(CSV)).rows.used == 2
    with pytest.raises(InputError, match="unpacks to more than"):
        read(pack(CSV + b"\n"))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("start,note\n" + "," * 3000, r":2: has a line or a cell"),
        (gzip.compress(b"," * 3000), r":1: has a line or a cell"),
        ('start,note\n2024-01-01,"' + "long\n" * 600 + '"\n', r":2: has a line or a cell"),
        (json.dumps([{"start": "2024-01-01", "note": "x" * 3000}]), r"csv: has a line or a cell"),
        ("start,note\n" + "," * 300, r":2: has a row of more than 200 cells"),
        ("start,note\n" + "2024-01-01,x\n" * 2100 + "," * 300, r":2102: has a row of more than 200 cells"),
        (gzip.compress(gzip.compress(gzip.compress(CSV))), "packed over and over"),
    ],
    ids=range(7),
)
def test_lines_cells_and_columns_have_limits(read, monkeypatch, content, words):
    monkeypatch.setattr(raw, "MOST_LINE_BYTES", 1000)
    monkeypatch.setattr(raw, "MOST_COLUMNS", 200)
    with pytest.raises(InputError, match=words):
        read(content)
