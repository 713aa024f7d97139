import os
import shutil
import socket
import subprocess
import tempfile
from datetime import date
from pathlib import Path

import pytest

from ergatic.config.sources import Source
from ergatic.data.reading import RawFile, read_table


@pytest.fixture(scope="session")
def read():
    """Read texts or bytes as the files 1.csv, 2.csv, ... of a table. Other keywords are the source's options."""

    def call(*contents, kind="failures", known=None, measures=(), categories=(), today=date(2025, 6, 30), **options):
        files = [RawFile(f"{i}.csv", c.encode() if isinstance(c, str) else c) for i, c in enumerate(contents, 1)]
        source = Source.model_validate({key.rstrip("_"): value for key, value in options.items()})
        table = read_table(kind, files, source, known=known, measures=measures, categories=categories, today=today)
        rows = table.rows
        assert rows.read == rows.used + rows.duplicate + rows.ignored + rows.rejected
        assert (len(table.frame), len(table.rejected)) == (rows.used, rows.rejected)
        return table

    return call


@pytest.fixture(scope="session")
def said():
    """All of a table's notices as one text."""
    return lambda table: "\n".join(notice.message for notice in table.notices)


@pytest.fixture(scope="session")
def postgres():
    """The URL of a throwaway PostgreSQL server on loopback."""
    pytest.importorskip("psycopg", reason="the PostgreSQL driver is not installed: pip install '.[postgres]'")
    found = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)]
    programs = next((Path(path).resolve().parent for path in found if path), None)
    if programs is None:
        pytest.skip("no PostgreSQL server is installed: initdb is neither on PATH nor under /usr/lib/postgresql")
    user = "nobody" if os.name == "posix" and os.geteuid() == 0 else None  # The server refuses to run as root.
    with tempfile.TemporaryDirectory() as folder, socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()
        Path(folder, "password").write_text("made-up-secret")
        if user:
            for path in (folder, Path(folder, "password")):
                shutil.chown(path, user)

        def run(program, *words):
            done = subprocess.run([programs / program, "-D", "db", *words], cwd=folder, user=user, capture_output=True)
            assert done.returncode == 0, done.stderr

        run("initdb", "-U", "reader", "-A", "scram-sha-256", "--pwfile=password", "-E", "UTF8", "--no-locale", "-N")
        run("pg_ctl", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k '' -F", "start")
        try:
            yield f"postgresql://reader:made-up-secret@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "-w", "-m", "immediate", "stop")
