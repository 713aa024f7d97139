"""Reading a request's body, with the cause named for each way in which it can be wrong."""

import asyncio
import json
from collections import Counter
from collections.abc import AsyncIterator
from typing import Any, Final, NoReturn, TypeVar

from starlette.requests import ClientDisconnect, Request

from ergatic.config.validation import validate
from ergatic.errors import Problem
from ergatic.models.spec import Spec
from ergatic.service.web.refusals import Refusal

S = TypeVar("S", bound=Spec)

MOST_BYTES: Final = 256 * 1024

_SECONDS = 30.0
_LEAST_BYTES_A_SECOND = 50_000
_MOST_KEYS = 50


async def read_body(request: Request, spec: type[S]) -> S:
    data = await read_object(request)
    if len(data) > _MOST_KEYS:
        raise Refusal(422, f"the body has {len(data):,} keys; use only {', '.join(spec.model_fields)}")
    checked, problems = validate(spec, data)
    if checked is None or problems:
        raise Refusal(422, *problems[:_MOST_KEYS])
    return checked


async def read_object(request: Request) -> dict[str, Any]:
    """A JSON object, whatever the Content-Type says. No body at all is an empty one."""
    content = b"".join([chunk async for chunk in chunks(request, MOST_BYTES)])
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


async def chunks(request: Request, most_bytes: int) -> AsyncIterator[bytes]:
    """The body as it arrives, up to a size."""
    too_large = Refusal(413, f"the body is larger than the limit of {most_bytes:,} bytes")
    declared = request.headers.get("content-length", "0")
    if declared.isdecimal() and int(declared[:20]) > most_bytes:
        raise too_large
    stream, size, began = request.stream(), 0, asyncio.get_running_loop().time()
    while True:
        try:
            async with asyncio.timeout_at(began + _SECONDS + size / _LEAST_BYTES_A_SECOND):
                chunk = await anext(stream, None)
        except (TimeoutError, ClientDisconnect):
            raise Refusal(408, "the body did not arrive in time") from None
        if chunk is None:
            return
        if (size := size + len(chunk)) > most_bytes:
            raise too_large
        yield chunk


def _no_constant(word: str) -> NoReturn:
    raise Refusal(400, f"the body holds {word}, which is not a number in JSON")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON would keep the last of two `forbid` lists in silence."""
    data = dict(pairs)
    if len(data) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise Refusal(400, Problem("is given twice; give it once", (key[:60],)))
    return data
