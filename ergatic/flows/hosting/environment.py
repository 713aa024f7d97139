"""Prefect's settings. It reads them when it is imported, so call `prepare` first.

Left alone, Prefect reports home, logs every task, and follows whichever profile was last used on the machine.
"""

import os
from contextlib import suppress
from pathlib import Path
from typing import Final

LOOPBACK: Final = "127.0.0.1"

_DEFAULTS: Final = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    # Ergatic words every fault itself, and Prefect would add a traceback to each.
    "PREFECT_LOGGING_LEVEL": "CRITICAL",
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
}


def prepare(home: Path | None = None) -> None:
    """Set what the user has not set, for this process and its children. `home` is in place of our usual one."""
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
    if not os.environ.get("PREFECT_HOME"):
        os.environ["PREFECT_HOME"] = str(home or usual_home())
        with suppress(OSError):  # Nothing has to be kept there.
            Path(os.environ["PREFECT_HOME"]).mkdir(mode=0o700, parents=True, exist_ok=True)
    _keep_loopback_from_proxies()


def named_server() -> str | None:
    """The Prefect server that the user named. Only the environment counts, never a profile or a file nearby."""
    return os.environ.get("PREFECT_API_URL", "").strip() or None


def usual_home() -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(cache, "ergatic", "prefect").absolute()


def _keep_loopback_from_proxies() -> None:
    given = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    hosts = [host.strip() for host in given.split(",") if host.strip()]
    if not {LOOPBACK, "*"} & set(hosts):
        os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join([*hosts, LOOPBACK])
