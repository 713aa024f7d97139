"""From the bytes of a text file to UTF-8."""

import codecs
import re
from collections import Counter

import pyarrow as pa

from ergatic.errors import InputError, Notice, Problem

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNS = "\xa0«»„“”‘’–—…°№€£§±×·µ²³®©•"
# The letters beyond ASCII of each language, with the code pages that it is kept in. The first that fits best wins.
_WESTERN = ("àâæçéèêëîïôœùûü", "äöüß", "áéíñóúü¿¡ºª", "àèéìòù", "áâãàçéêíóôõúºª", "åäöé", "æøåé", "áðéíóúýþæö")
_LATIN = (
    *(("cp1252", letters) for letters in _WESTERN),
    *(("cp1250", letters) for letters in ("ąćęłńóśźż", "áčďéěíňóřšťúůýžäĺľôŕ", "áéíóöőúüű", "ăâîşţ", "čćđšž")),
    ("cp1254", "çğıİöşüâ"),
    *(("cp1257", letters) for letters in ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž")),
    *((page, letters) for page in ("cp850", "mac_roman") for letters in _WESTERN[:7]),
)
_COMMON_CYRILLIC = "оеаинтсрвлікмдп"


def to_utf8(name: str, content: bytes, encoding: str | None, notices: list[Notice]) -> bytes:
    """A byte-order mark is believed first, then valid UTF-8, then `encoding`, and last a guess, which is reported."""
    wide = next((codec for mark, codec in _MARKS if content.startswith(mark)), None) or _unmarked_utf16(content)
    if wide:
        return _decoded(name, content, wide).lstrip("\ufeff").encode()
    if b"\0" in content[:4096].rstrip(b"\0"):
        raise InputError(Problem("is not a table that can be read; save it as CSV, xlsx, ods or Parquet", file=name))
    content = content.removeprefix(codecs.BOM_UTF8)
    if _is_utf8(content):
        return content
    if encoding:
        return _decoded(name, content, encoding).encode()
    # Exports that were pasted together can differ in their encoding, line by line.
    lines = content.splitlines(keepends=True)
    unicode = [line.isascii() or line.decode(errors="ignore").encode() == line for line in lines]
    odd = [line for line, fine in zip(lines, unicode, strict=True) if not fine]
    page = _code_page(b"".join(odd[:2000]))
    sample = max(odd[0].decode(page, "replace").replace(";", " ").replace(",", " ").split() or [""], key=_beyond_ascii)
    message = f'{name} is not Unicode, and was read as {page}. If "{sample[:30]}" looks wrong, give its encoding.'
    notices.append(Notice("data", message))
    if len(odd) > 10 * sum(fine and not line.isascii() for line, fine in zip(lines, unicode, strict=True)):
        return content.decode(page, "replace").encode()
    return b"".join(x if fine else x.decode(page, "replace").encode() for x, fine in zip(lines, unicode, strict=True))


def _is_utf8(content: bytes) -> bool:
    offsets = pa.array([0, len(content)], pa.int64()).buffers()[1]
    try:
        pa.Array.from_buffers(pa.large_string(), 1, [None, offsets, pa.py_buffer(content)]).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:4096].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) / 20, 10 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decoded(name: str, content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeError:
        message = f"is not whole {encoding} text; check its encoding, or export it again as UTF-8"
        raise InputError(Problem(message, file=name)) from None


def _beyond_ascii(word: str) -> int:
    return sum(not letter.isascii() for letter in word)


def _code_page(sample: bytes) -> str:
    """A table has too little prose for the usual detectors, so alphabets are tried first."""
    high = bytes(byte for byte in sample if byte > 127)
    in_foreign_words = sum(map(len, re.findall(rb"(?<![A-Za-z\x80-\xff])[\x80-\xff]{2,}(?![A-Za-z])", sample)))
    if in_foreign_words < len(high) / 2:
        return max(_LATIN, key=lambda pair: _share(high, pair[0], pair[1] + pair[1].upper() + _SIGNS))[0]
    cyrillic = {page: _share(high, page, _COMMON_CYRILLIC, 0.8) for page in ("cp1251", "cp866", "koi8_u")}
    cyrillic["cp1251"] += 0.1
    page = max(cyrillic, key=lambda page: cyrillic[page])
    greek = _share(high, "cp1253", "αοιετσνηυρπκάέίόήςλμ", 0.8)
    if greek > cyrillic[page] and len(high) > 40:
        return "cp1253"
    if cyrillic[page] > 0.6 or len(set(high)) < 15:
        return page
    from charset_normalizer import from_bytes

    pages = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best else page


def _share(high: bytes, page: str, letters: str, capitals: float = 0.0) -> float:
    """The share of the bytes that are among the letters in that code page, where a capital counts for less."""
    counts = Counter(high.decode(page, "replace"))
    return sum(n * (1 if c in letters else capitals * (c.lower() in letters)) for c, n in counts.items()) / len(high)
