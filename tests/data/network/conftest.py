from datetime import date

import pytest

from ergatic.config.documents import read_document
from ergatic.data.workspace import fetch_tables, read_study

STUDY = """\
# A made-up line.
economics: {years: 10, discount_rate: 0}
equipment:
  points:
    model: monitored
    failure_rate: 1e-4
    stoppage_share: 0.999
    repair_hours: 2
    choices:
      heating:
        heaters: {capital: 1200, scale: {failure_rate: 0.6}}
        covers: {capital: 300, scale: {failure_rate: 0.9}}
  signal: {model: monitored, failure_rate: 1e-5, stoppage_share: 0.999, repair_hours: 2}
site_defaults: {downtime_cost: 800, accident_cost: 2000000}
"""


class Line:
    """A workspace. Each keyword of `write` is the text of a table, which the study then names."""

    today = date(2025, 6, 30)

    def __init__(self, root):
        self.root, self.file = root, root / "config/study.yaml"
        for folder in ("config", "data"):
            (root / folder).mkdir()

    def write(self, more="", edit=("", ""), options=None, **tables):
        for kind, text in tables.items():
            (self.root / f"data/{kind}.csv").write_bytes(text.encode() if isinstance(text, str) else text)
        data = "".join(f"  {k}: {{files: data/{k}.csv, {(options or {}).get(k, '')}}}\n" for k in tables)
        self.file.write_text(STUDY.replace(*edit) + more + "\n" + (data and f"data:\n{data}"), encoding="utf-8")
        return self

    def read(self, today=None):
        document = read_document(self.file)
        return read_study(document, fetch_tables(document, self.root), today or self.today)


@pytest.fixture
def line(tmp_path):
    return Line(tmp_path)
