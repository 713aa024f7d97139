"""Whether a run is as it was published, and whether its stored inputs still give its figures."""

import json
import math
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Final

from ergatic.config.documents import read_document
from ergatic.errors import InputError, KeyPath, dotted
from ergatic.estimation.calibration.calibrate import calibrate
from ergatic.flows import steps
from ergatic.flows.results import Difference, Verification
from ergatic.flows.spreading import spread_on
from ergatic.runs import archive, writing
from ergatic.runs.archive import StoredRun
from ergatic.version import __version__

_SAME: Final = 1e-9
_MOST_DIFFERENCES: Final = 100
_WORDING: Final = ("warnings", "why", "message", "label")
"""Keys whose text another version of Ergatic may put otherwise."""


def verify(run: StoredRun, progress: Callable[[str], None] = lambda step: None) -> Verification:
    progress("Checking the files")
    sealed, there = run.manifest["files"], writing.files_in(run.folder)
    altered = [name for name, digest in sealed.items() if name in there and not _intact(there[name], digest)]
    if writing.checksum(run.manifest) != run.manifest["checksum"]:
        altered.insert(0, archive.MANIFEST)
    made_by, now = run.manifest["versions"], steps.versions()
    found: Verification = {
        "id": run.id,
        "status": "failed",
        "files": len(sealed) + 1,
        "altered": altered,
        "missing": [name for name in sealed if name not in there],
        "added": [name for name in there if name not in sealed],
        "recomputed": False,
        "differences": [],
        "notes": [
            f"made with {name} {old}, and this is {now[name]}"
            for name, old in made_by.items()
            if now.get(name, old) != old
        ],
    }
    inputs = run.manifest["inputs"]
    if archive.MANIFEST in altered or not all(
        i["path"] in there and _intact(there[i["path"]], i["sha256"]) for i in inputs
    ):
        found["notes"].append("nothing was recomputed, since the inputs or the manifest are not as they were")
        return found
    try:
        findings = _recompute(run, progress)
    except InputError as error:
        found["notes"] += [f"it could not be recomputed: {problem}" for problem in error.problems]
    else:
        found["recomputed"] = True
        found["differences"] = list(islice(_differences(run, findings, there), _MOST_DIFFERENCES))
    if found["altered"] or found["missing"] or found["added"]:
        return found
    if found["recomputed"] and not found["differences"]:
        found["status"] = "verified"
    elif made_by.get("ergatic") != __version__:
        found["status"] = "not_reproduced"
    return found


def _intact(path: Path, digest: str) -> bool:
    try:
        return path.is_file() and writing.file_digest(path) == digest
    except OSError:
        return False


def _recompute(run: StoredRun, progress: Callable[[str], None]) -> steps.Findings:
    progress("Checking the tables")
    inputs = steps.stored_inputs(run)
    study, tables = steps.read(inputs)
    if holds := steps.holds_of(tables):
        raise InputError(*holds)
    progress("Estimating")
    calibration = calibrate(study, tables, today=inputs.today)
    with spread_on(None) as spread:
        return steps.Findings(tables, calibration, steps.choose(calibration, spread, progress))


def _differences(run: StoredRun, findings: steps.Findings, there: dict[str, Path]) -> Iterator[Difference]:
    manifest = {
        "rows": steps.row_totals(findings.calibration.rows),
        "windows": steps.windows_of(findings.tables),
        "summary": {key: value for key, value in findings.summary().items() if key != "warnings"},
    }
    recomputed = {archive.MANIFEST: manifest, archive.STUDY: findings.calibration.calibrated.study.document.data}
    passed_over = () if run.manifest["versions"].get("ergatic") == __version__ else _WORDING
    documents = recomputed | findings.documents()
    for name in sorted(documents, key=lambda name: name not in (archive.MANIFEST, archive.PLAN)):  # Headlines first.
        if name == archive.MANIFEST:
            summary = {key: value for key, value in run.summary.items() if key != "warnings"}
            stored = {"rows": run.rows, "windows": run.manifest["windows"], "summary": summary}
        else:
            try:
                stored = (
                    read_document(there[name]).data if name == archive.STUDY else json.loads(there[name].read_bytes())
                )
            except (KeyError, OSError, ValueError, InputError):
                continue  # It is already named as missing or altered.
        for path, old, new in unlike(stored, json.loads(json.dumps(documents[name])), passed_over):
            yield {"file": name, "key": dotted(path), "stored": _brief(old), "recomputed": _brief(new)}


def unlike(
    stored: object, fresh: object, passed_over: tuple[str, ...] = (), path: KeyPath = ()
) -> Iterator[tuple[KeyPath, object, object]]:
    """Where a stored document is not the fresh one, to 1e-9 relative. Keys that a later version added do not count."""
    if isinstance(stored, dict) and isinstance(fresh, dict):
        for key in stored if passed_over else stored | fresh:
            if key not in passed_over:
                yield from unlike(stored.get(key), fresh.get(key), passed_over, (*path, key))
    elif isinstance(stored, list) and isinstance(fresh, list) and len(stored) == len(fresh):
        for i, pair in enumerate(zip(stored, fresh, strict=True)):
            yield from unlike(*pair, passed_over, (*path, i))
    elif isinstance(stored, int | float) and isinstance(fresh, int | float):
        # The gap is itself a difference of two costs, relative to them.
        if not math.isclose(stored, fresh, rel_tol=_SAME, abs_tol=_SAME if path == ("gap",) else 0):
            yield path, stored, fresh
    elif stored != fresh:
        yield path, stored, fresh


def _brief(value: object) -> object:
    if isinstance(value, dict | list):
        return f"{len(value):,} entries"
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
