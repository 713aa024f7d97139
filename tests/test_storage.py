from pathlib import Path

import pytest

from ergatic import storage


def test_a_replaced_file_keeps_its_permissions_and_its_links(tmp_path):
    file, link = tmp_path / "file", tmp_path / "link"
    storage.replace(file, b"old")
    file.chmod(0o640)
    link.symlink_to(file)
    storage.replace(link, b"new")
    assert (file.read_bytes(), file.stat().st_mode & 0o777, link.is_symlink()) == (b"new", 0o640, True)
    assert sorted(tmp_path.iterdir()) == [file, link]


@pytest.mark.parametrize("hard_links", [True, False])
def test_a_new_file_overwrites_nothing(tmp_path, monkeypatch, hard_links):
    def refuse(*_):
        raise OSError("not supported")

    if not hard_links:
        monkeypatch.setattr(Path, "hardlink_to", refuse)
    storage.create(tmp_path / "file", b"first")
    with pytest.raises(FileExistsError):
        storage.create(tmp_path / "file", b"second")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"first"]


@pytest.mark.parametrize(("refusals", "content"), [(3, b"new"), (99, b"old")])
def test_a_file_that_windows_says_is_open_is_waited_for(tmp_path, monkeypatch, refusals, content):
    file, replace, waits = tmp_path / "works.csv", Path.replace, []
    file.write_bytes(b"old")

    def held(source, target):
        if len(waits) >= refusals:
            return replace(source, target)
        error = PermissionError(13, "Access is denied")
        error.winerror = 32
        raise error

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr(storage.time, "sleep", waits.append)
    if content == b"old":
        with pytest.raises(PermissionError, match=r"another program has it open.*works\.csv"):
            storage.replace(file, b"new")
    else:
        storage.replace(file, b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [content]
