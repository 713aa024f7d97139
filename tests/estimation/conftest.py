import pytest

from ergatic.config.sources import Source
from ergatic.data.reading import RawFile, read_table


@pytest.fixture
def table():
    """Read CSV text as loose files are read: `table("failures", text, to="2024-12-31")`."""

    def read(kind, text, **options):
        source = Source.model_validate({"files": "t.csv"} | {key.rstrip("_"): x for key, x in options.items()})
        return read_table(kind, [RawFile("t.csv", text.encode())], source)

    return read
