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
_WESTERN = ("àâæçéèêëîïôœùûü", "äöüß", "áéíñóúü¿¡ºª", "àèéìòù", "áâãàçéêíóôõúºª", "åäöé", "æøåé")
_LATIN = (
    *(("cp1252", letters) for letters in _WESTERN),
    *(("cp1250", letters) for letters in ("ąćęłńóśźż", "áčďéěíňóřšťúůýžäĺľôŕ", "áéíóöőúüű", "ăâîşţ", "čćđšž")),
    ("cp1254", "çğıİöşüâ"),
    *(("cp1257", letters) for letters in ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž")),
    *((page, letters) for page in ("cp850", "mac_roman") for letters in _WESTERN),
)
_CYRILLIC = "абвгґдеёєжзиіїйклмнопрстуўфхцчшщъыьэюяђјљњћџ", "оеаинтсрвлікмдп"
# A code page, its letters, the commonest of them, and how much likelier it is than the others.
_OTHER_ALPHABETS = (
    ("cp1251", *_CYRILLIC, 0.2),
    ("cp866", *_CYRILLIC, 0.1),
    ("koi8_u", *_CYRILLIC, 0.1),
    ("cp1253", "αβγδεζηθικλμνξοπρςστυφχψωάέήίόύώϊϋΐ", "αοιετσνηυρπκάέίόήςλμ", 0.0),
)


def to_utf8(name: str, content: bytes, encoding: str | None, notices: list[Notice]) -> bytes:
    """A byte-order mark is believed first, then valid UTF-8, then `encoding`, and last a guess, which is reported."""
    wide = next((codec for mark, codec in _MARKS if content.startswith(mark)), None) or _unmarked_utf16(content)
    if wide:
        return _decoded(name, content, wide).lstrip("\ufeff").encode()
    head = content[:4096].rstrip(b"\0")
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > max(len(head) / 50, 1):
        raise InputError(Problem("is not a table that can be read; save it as CSV, xlsx, ods or Parquet", file=name))
    content = content.removeprefix(codecs.BOM_UTF8)
    if b"\0" in content:
        if b"\0" * 256 in content:
            notices.append(Notice("data", f"{name} has a stretch of zero bytes, where rows may have been lost.", True))
        content = content.replace(b"\0", b"")
    if _is_utf8(content):
        return content
    if encoding:
        return _decoded(name, content, encoding).encode()
    # Exports that were pasted together can differ in their encoding, line by line or within one.
    lines = content.splitlines(keepends=True)
    some = [line for line in lines[:: len(lines) // 5000 + 1] if not line.isascii()]
    if len(some) < 1000:
        some = [line for line in lines if not line.isascii()]
    odd = [line for line in some if not _mostly_utf8(line)]
    page = _code_page(b"".join(odd[:2000])) if odd else "cp1252"
    if odd:
        sample = max(re.split(r"[\s,;|]", odd[0].decode(page, "replace")), key=_beyond_ascii)[:30]
        message = f'{name} is not Unicode, and was read as {page}. If "{sample}" looks wrong, give its encoding.'
    else:
        message = f"{name} has stray bytes among its UTF-8, which were read as {page}."
    notices.append(Notice("data", message))
    if 10 * len(odd) > 9 * len(some):
        return content.decode(page, "replace").encode()
    return "".join(
        _mended(line, page) if _mostly_utf8(line) else line.decode(page, "replace") for line in lines
    ).encode()


def _mostly_utf8(line: bytes) -> bool:
    sound = line.decode(errors="ignore")
    return len(sound) - len(sound.encode("ascii", "ignore")) >= 2 * (len(line) - len(sound.encode()))


def _mended(line: bytes, page: str) -> str:
    def read(stray: re.Match[str]) -> str:
        return stray[0].encode(errors="surrogateescape").decode(page, "replace")

    return re.sub("[\udc80-\udcff]+", read, line.decode(errors="surrogateescape"))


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
    fitting = {
        page: _share(high, page, common, 0.8) + head_start
        for page, letters, common, head_start in _OTHER_ALPHABETS
        if _share(high, page, letters + _SIGNS, 1) > 0.95
    }
    if fitting:
        return max(fitting, key=lambda page: fitting[page])
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=["cp932", "gb18030", "cp949", "cp950", "cp1255", "cp1256", "cp874"]).best()
    return best.encoding if best else "cp1251"


def _share(high: bytes, page: str, letters: str, capitals: float = 0.0) -> float:
    """The share of the bytes that are among the letters in that code page, where a capital counts for less."""
    counts = Counter(high.decode(page, "replace"))
    return sum(n * (1 if c in letters else capitals * (c.lower() in letters)) for c, n in counts.items()) / len(high)
