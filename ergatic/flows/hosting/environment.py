"""Prefect's settings. It reads them when it is imported, so call `prepare` first.

Left alone, Prefect reports home, logs every task, and follows whichever profile was last used on the machine.
"""

import os
from contextlib import chdir, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Final

from ergatic.flows.hosting import proxies

LOOPBACK: Final = proxies.LOOPBACK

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
    proxies.exempt_loopback()
    if dotenv_is_unreadable():
        _pass_over_dotenv()


def named_server() -> str | None:
    """The Prefect server that the user named. Only the environment counts, never a profile or a file nearby."""
    return os.environ.get("PREFECT_API_URL", "").strip() or None


def usual_home() -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(cache, "ergatic", "prefect").absolute()


def dotenv_is_unreadable() -> bool:
    """Whether the current folder has a `.env` that would stop Prefect, such as one that PowerShell wrote in UTF-16."""
    try:
        return Path(".env").is_file() and "\0" in Path(".env").read_text(encoding="utf-8")
    except (OSError, ValueError):
        return True


def _pass_over_dotenv() -> None:
    """Prefect reads the file as it is imported, and again whenever it makes settings."""
    os.environ.setdefault("PREFECT_PROFILES_PATH", str(Path(os.environ["PREFECT_HOME"], "profiles.toml")))
    with TemporaryDirectory() as empty, chdir(empty):
        import prefect.context
        import prefect.settings.base

    classes: list[Any] = [prefect.settings.base.PrefectBaseSettings]
    for each in classes:
        each.model_config["env_file"] = None
        classes += each.__subclasses__()
