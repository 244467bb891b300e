"""Which encoding a text file has."""

import codecs
from collections.abc import Sequence

from jaxdist._errors import InputError, warn
from jaxdist.data.formats._headers import plain

_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257")
_CODE_PAGES_BEYOND_WINDOWS = ("iso8859-2", "cp850", "mac-roman", "koi8-r")
_EAST_ASIAN = ("cp932", "gb18030", "cp949", "cp950")


def detect_encoding(sample: bytes, expected: Sequence[str], label: str) -> str:
    """The encoding that the file marks, or the one in which the `expected` names appear."""
    for mark, name in _MARKS.items():
        if sample.startswith(mark):
            return name
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    if even or odd:
        raise InputError(
            f"{label} is not a table in a known format. Save it as CSV, Parquet, Stata, SPSS, SAS "
            "or Excel."
        )
    if _decoded(sample, "utf-8") is not None:
        return "utf-8"
    if accented := [plain(name) for name in expected if not name.isascii()]:
        for name in (*_CODE_PAGES, *_CODE_PAGES_BEYOND_WINDOWS, *_EAST_ASIAN):
            text = plain(_decoded(sample, name) or "")
            if all(word in text for word in accented):
                return name
    return western(sample, label)


def western(sample: bytes, label: str) -> str:
    """The usual code page, with a warning. Digits are the same in all of them."""
    name = "latin-1" if _decoded(sample, "cp1252") is None else "cp1252"
    warn(
        f"{label} is not UTF-8, and was read as Western European text. Numbers are unaffected; "
        'if names look wrong, set `encoding`, such as "cp1250" or "shift_jis".'
    )
    return name


def _decoded(sample: bytes, encoding: str) -> str | None:
    try:
        return codecs.getincrementaldecoder(encoding)().decode(sample)
    except UnicodeDecodeError:
        return None
