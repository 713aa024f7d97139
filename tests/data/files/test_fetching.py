import errno
import os
from pathlib import Path

import pytest

from ergatic.config.sources import Source
from ergatic.data.files import raw
from ergatic.data.reading import PassingFault, RawFile, fetch
from ergatic.errors import InputError


def fetched(root, *patterns):
    return fetch("failures", Source(files=list(patterns)), root)


def test_globs_are_in_natural_order_without_lock_files_or_repeats(tmp_path):
    root = tmp_path / "odd [name]"
    (root / "old.csv").mkdir(parents=True)
    for name in ("log-10.csv", "log-2.csv", "~$log-2.csv", "log-2 (1).csv", "a[1].txt"):
        (root / name).write_text(name)
    files = fetched(root, "a[1].txt", "*.csv", "./log-2.csv")
    assert files == [RawFile(n, n.encode()) for n in ("a[1].txt", "log-2.csv", "log-2 (1).csv", "log-10.csv")]
    assert len(fetched(Path(), str(tmp_path / "*" / "log-1*"))) == 1


def test_missing_files_are_all_named(tmp_path):
    (tmp_path / "shifts.csv").touch()
    with pytest.raises(InputError) as caught:
        fetched(tmp_path, "shift.csv", "*.xlsx", ".")
    assert not isinstance(caught.value, PassingFault)
    assert [p.message.split(";")[0] for p in caught.value.problems] == [
        "no such file, did you mean shifts.csv?",
        "no file matches",
        "is a folder",
    ]


def test_too_large_a_table_is_refused_before_it_is_read(tmp_path, monkeypatch):
    (tmp_path / "big.csv").write_text("start\n")
    monkeypatch.setattr(raw, "MOST_BYTES", 5)
    monkeypatch.setattr(Path, "read_bytes", None)
    with pytest.raises(InputError, match="the limit for a table"):
        fetched(tmp_path, "big.csv")


@pytest.mark.parametrize(("code", "passing"), [(errno.EIO, True), (errno.EACCES, False)])
def test_faults_that_may_pass(tmp_path, monkeypatch, code, passing):
    def fail(path):
        raise OSError(code, os.strerror(code), str(path))

    (tmp_path / "a.csv").touch()
    monkeypatch.setattr(Path, "read_bytes", fail)
    with pytest.raises(InputError, match=r"a\.csv: cannot be read") as caught:
        fetched(tmp_path, "a.csv")
    assert isinstance(caught.value, PassingFault) == passing


def test_a_file_that_is_being_written(tmp_path, monkeypatch):
    (tmp_path / "a.csv").touch()
    monkeypatch.setattr(Path, "read_bytes", lambda path: bytes(path.write_text("more")))
    with pytest.raises(PassingFault, match="changed while"):
        fetched(tmp_path, "a.csv")
