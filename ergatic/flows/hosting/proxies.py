"""Keeping proxies out of the way of Prefect's client.

The client fails on a SOCKS proxy or an IPv6 range in `no_proxy`, even where it would use neither. And on Windows and
macOS, any proxy variable at all switches off the system's own proxy, so none is set for longer than it is needed.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from ipaddress import IPv6Network, ip_address
from typing import Final
from urllib.parse import urlsplit

LOOPBACK: Final = "127.0.0.1"

_EXEMPT: Final = ("no_proxy", "NO_PROXY")


def is_loopback(url: str) -> bool:
    with suppress(ValueError):
        host = urlsplit(url).hostname or ""
        return host == "localhost" or ip_address(host).is_loopback
    return False


def settings_for(server: str | None) -> dict[str, str]:
    """What to change in the environment of a client of this server; None stands for one of ours."""
    ranges = {entry: network for entry in _exempt() if (network := _ipv6_range(entry))}
    direct = server is None or is_loopback(server)
    with suppress(ValueError):
        direct = direct or any(ip_address(urlsplit(server or "").hostname or "") in each for each in ranges.values())
    if direct:
        return dict.fromkeys(_EXEMPT, "*")
    return dict.fromkeys(_EXEMPT, ",".join(entry for entry in _exempt() if entry not in ranges)) if ranges else {}


@contextmanager
def reaching(server: str | None) -> Iterator[None]:
    """Those changes, for the length of the block."""
    changes = settings_for(server)
    before = {name: os.environ[name] for name in changes if name in os.environ}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name in changes:
            os.environ.pop(name, None)
        os.environ.update(before)


def exempt_loopback() -> None:
    """For good, in a process that calls the flow itself. Only where the environment names a proxy."""
    named = any(os.environ.get(name) for name in os.environ if name.lower() in ("http_proxy", "all_proxy"))
    if named and not {LOOPBACK, "*"} & set(_exempt()):
        os.environ.update(dict.fromkeys(_EXEMPT, ",".join([*_exempt(), LOOPBACK])))


def _exempt() -> list[str]:
    given = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    return [host.strip() for host in given.split(",") if host.strip()]


def _ipv6_range(entry: str) -> IPv6Network | None:
    """The entries that the client cannot read: fd00::/8 and [::1]."""
    with suppress(ValueError):
        if "/" in entry or "[" in entry:
            return IPv6Network(entry.replace("[", "").replace("]", ""), strict=False)
    return None
