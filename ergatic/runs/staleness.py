"""Whether the current run still speaks for its workspace."""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from ergatic.config.sources import NETWORK_TABLES
from ergatic.runs.archive import StoredRun, digest, last_attempt


class Staleness(NamedTuple):
    cause: Literal["study_changed", "held", "failed", "fell_back"]
    message: str


def study_files(workspace: Path, run: StoredRun) -> dict[Path, str]:
    """The study that a run read, and its tables of sites, assets and works, each with the hash that it then had."""
    parts = (item for item in run.manifest["inputs"] if item["table"] in (None, *NETWORK_TABLES))
    return {workspace / item["name"]: item["sha256"] for item in parts}


def why_stale(workspace: Path, latest: StoredRun) -> Iterator[Staleness]:
    """Why the current run is not the whole story."""
    for file, sha256 in study_files(workspace, latest).items():
        if file.is_file() and digest(file.read_bytes()) != sha256:
            remedy = "which this plan is made from; do `ergatic run` to use it"
            yield Staleness("study_changed", f"{file} has changed since run {latest.id}, {remedy}")
    if not (attempt := last_attempt(workspace)):
        return
    earlier = f"so this plan is made from the earlier run {latest.id}"
    if attempt["status"] == "held":
        yield Staleness("held", f"the last try at a run was held, {earlier}")
    elif attempt["status"] == "failed":
        yield Staleness("failed", f"the last try at a run failed, {earlier}")
    if attempt["run"] and attempt["run"] > latest.id:
        yield Staleness("fell_back", f"run {attempt['run']} is gone, {earlier}")
