"""Results as strict ASCII JSON. Pydantic's codec is several times as fast as Python's, which takes the odd cases."""

import json
import re
from contextlib import suppress
from typing import Any, Final

import pydantic_core

_NOT_ASCII: Final = re.compile("[^\0-~]+")
_MOST_INDENTED: Final = 1_000_000
"""Nobody reads more characters than this."""


def written(document: object) -> bytes:
    """Raises ValueError for NaN or infinity: a figure that does not exist must be None by now."""
    with suppress(ValueError):  # Half of a surrogate pair, as in a file's name.
        text = pydantic_core.to_json(document)
        if len(text) > _MOST_INDENTED and b"NaN" not in text and b"Infinity" not in text:
            if not text.isascii() or b"\x7f" in text:
                text = _NOT_ASCII.sub(lambda match: json.dumps(match[0])[1:-1], text.decode()).encode()
            return text + b"\n"
    plain = json.dumps(document, allow_nan=False)
    return (json.dumps(document, indent=1) if len(plain) <= _MOST_INDENTED else plain).encode() + b"\n"


def read(content: bytes) -> Any:
    try:
        return pydantic_core.from_json(content)
    except ValueError:
        return json.loads(content)
