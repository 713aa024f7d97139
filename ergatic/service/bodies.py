"""Reading a request's body, with the cause named for each way in which it can be wrong."""

import asyncio
import json
from collections import Counter
from typing import Any, Final, NoReturn

from starlette.requests import ClientDisconnect, Request

from ergatic.config.validation import validate
from ergatic.errors import Problem
from ergatic.optimisation.question import Question
from ergatic.service.answers import Refusal
from ergatic.service.shapes import WhatIf

MOST_BYTES: Final = 256 * 1024

_SECONDS = 30.0
_MOST_KEYS = 50


async def read_question(request: Request) -> Question:
    data = await read_object(request)
    if len(data) > _MOST_KEYS:
        raise Refusal(422, f"the body has {len(data):,} keys; use only {', '.join(WhatIf.model_fields)}")
    asked, problems = validate(WhatIf, data)
    if asked is None:
        raise Refusal(422, *problems[:_MOST_KEYS])
    # The order of pins changes no answer, so it makes no new question.
    return Question(**asked.model_dump() | {"require": sorted({*asked.require}), "forbid": sorted({*asked.forbid})})


async def read_object(request: Request) -> dict[str, Any]:
    """A JSON object, whatever the Content-Type says. No body at all is an empty one."""
    content = await _read(request)
    try:
        data = json.loads(content.strip() or b"{}", parse_constant=_no_constant, object_pairs_hook=_without_repeats)
        json.dumps(data, ensure_ascii=False).encode()
    except json.JSONDecodeError as error:
        raise Refusal(400, f"the body is not JSON: {error}") from None
    except UnicodeDecodeError:
        raise Refusal(400, "the body is not UTF-8 text") from None
    except UnicodeEncodeError:
        raise Refusal(400, "the body holds a lone surrogate, such as \\ud800, which is no character") from None
    except RecursionError:
        raise Refusal(400, "the body is nested too deeply") from None
    except ValueError:
        raise Refusal(400, "the body holds a number with too many digits") from None
    if not isinstance(data, dict):
        raise Refusal(422, 'the body must be a JSON object, such as {"budget": 250000}')
    return data


async def _read(request: Request) -> bytes:
    too_large = Refusal(413, f"the body is larger than the limit of {MOST_BYTES:,} bytes")
    declared = request.headers.get("content-length", "0")
    if declared.isdecimal() and int(declared[:20]) > MOST_BYTES:
        raise too_large
    content = bytearray()
    try:
        async with asyncio.timeout(_SECONDS):
            async for chunk in request.stream():
                content += chunk
                if len(content) > MOST_BYTES:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        raise Refusal(408, f"the body did not arrive within {_SECONDS:g} s") from None
    return bytes(content)


def _no_constant(word: str) -> NoReturn:
    raise Refusal(400, f"the body holds {word}, which is not a number in JSON")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON would keep the last of two `forbid` lists in silence."""
    data = dict(pairs)
    if len(data) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise Refusal(400, Problem("is given twice; give it once", (key[:60],)))
    return data
