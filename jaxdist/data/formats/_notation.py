"""Text cells as numbers, whatever their decimal mark and thousands separator."""

import re
from contextlib import suppress

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxdist._errors import InputError, warn

MISSING_TEXT = frozenset(
    {"", ".", "..", "...", ":", "-", "–", "—", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none"}
    | {"<na>", "._", *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz")}
)
_GAP = r"[ '’\x{a0}\x{2009}\x{202f}]"
_CURRENCY = r"[$€£¥]"
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_MISSING = pa.array(sorted(MISSING_TEXT))
_EXACT_INTEGERS = 2**53
# Status flags: Eurostat's letters after a space; p, r or e joined on; brackets; or stars.
_FLAGGED = re.compile(
    r"([-+−]?[\d.,][\d.,'\s]*?|:)"
    r"(\s+(?!dec|sep|feb|bn)[bcdefimnprsuz@]{1,4}|(?<=\d)[pre]|\s*(\(\w{1,2}\)|\[\w{1,2}\]|\*+))",
    re.IGNORECASE,
)


def without_flag(cell: str) -> str:
    """A number, or the mark of a missing one, without a status flag such as the p in "100.3 p"."""
    flagged = _FLAGGED.fullmatch(cell.strip())
    return flagged[1] if flagged else cell


def without_flags(cells: pa.Array) -> pa.Array:
    return pa.array([cell and without_flag(cell) for cell in cells.to_pylist()], pa.string())


def _pattern(decimal: str) -> str:
    separator = f"([{',' if decimal == '.' else '.'}]|{_GAP})"
    grouped = rf"[1-9]\d{{0,2}}({separator}\d{{2,3}})*{separator}\d{{3}}"
    return rf"^[-+]?(({grouped}|\d+)([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?$"


def _bare(cells: pa.Array) -> pa.Array:
    """Amounts without padding or currency signs, and with a plain minus."""
    cells = pc.utf8_trim_whitespace(cells)
    if pc.any(pc.match_substring_regex(cells, rf"[(−]|{_CURRENCY}")).as_py():
        for pattern, plainer in (
            (r"^−", "-"),
            (rf"^([-(]?){_CURRENCY}{_GAP}*([-(]?[\d.,])", r"\1\2"),
            (rf"(\d){_GAP}*{_CURRENCY}(\)?)$", r"\1\2"),
            (r"^\(([\d.,]+)\)$", r"-\1"),
        ):
            cells = pc.replace_substring_regex(cells, pattern, plainer)
    return cells


def _decimal_marks(cells: pa.Array) -> dict[str, str]:
    """For each decimal mark, a cell that is a number with that mark and not with the other."""
    cells = _bare(cells)
    point, comma = (pc.match_substring_regex(cells, _pattern(mark)) for mark in ".,")
    found = {
        ".": cells.filter(pc.and_not(point, comma)),
        ",": cells.filter(pc.and_not(comma, point)),
    }
    return {mark: only[0].as_py() for mark, only in found.items() if len(only)}


def usual_mark(cells: list[str]) -> str | None:
    """The decimal mark that a sample of a file's cells shows, if it shows just one."""
    marks = _decimal_marks(pa.array(cells, pa.string()))
    return next(iter(marks)) if len(marks) == 1 else None


def plain_numbers(
    cells: pa.Array, stated: str | None, usual: str | None, delimiter: str | None, where: str
) -> pa.Array:
    """The cells with every number written as in 1234.5, and all else as it was.

    The decimal mark is the `stated` one, or the one that the cells show, or the file's `usual` one.
    """
    if pc.all(pc.match_substring_regex(cells, "[a-df-zA-DF-Z]")).as_py():  # ids, names or dates
        return pc.utf8_trim_whitespace(cells)
    bare = _bare(cells)
    shown = {} if stated else _decimal_marks(bare)
    if len(shown) == 2:
        raise InputError(
            f"{where} has both {shown['.']!r} and {shown[',']!r}. Write its numbers in one way."
        )
    decimal = stated or next(iter(shown), usual) or _assumed_mark(bare, delimiter, where)
    plain = pc.replace_substring_regex(bare, rf"^\+|{_GAP}", "")
    plain = pc.replace_substring(plain, "," if decimal == "." else ".", "")
    plain = pc.replace_substring(plain, ",", ".")
    is_number = pc.match_substring_regex(bare, _pattern(decimal))
    return pc.if_else(is_number, plain, pc.utf8_trim_whitespace(cells))


def _assumed_mark(cells: pa.Array, delimiter: str | None, where: str) -> str:
    doubtful = cells.filter(pc.match_substring_regex(cells, _EITHER))
    if len(doubtful):
        text = doubtful[0].as_py()
        remedy = 'Set decimal = "." or decimal = ",".'
        if delimiter == ";" or ("," in text and delimiter != ","):
            raise InputError(
                f"{where}: the mark in {text!r} may set off decimals or thousands. {remedy}"
            )
        if "," in text or delimiter != ",":
            warn(f"{where}: {text!r} was read as {text.replace(',', '')}. {remedy}")
    return "."


def as_numbers(cells: pa.Array, fractions: bool = True) -> pa.Array | None:
    """Integers or floats, or None if some cell is other text or a long id that would be rounded."""
    for kind in (pa.int64(), pa.float64())[: 1 + fractions]:
        with suppress(pa.ArrowInvalid):
            cells[:100].cast(kind)  # a cast that fails is slow, so try a few cells first
            values = cells.cast(kind)
            exact = kind == pa.int64() and values.null_count == 0
            return values if exact or _fits_float(values) else None
    return None


def typed(cells: pa.Array) -> pa.Array:
    """Numbers if all cells are plain numbers or marks of a missing value; otherwise the text."""
    absent = pc.is_in(pc.utf8_lower(cells), _MISSING)
    values = as_numbers(pc.if_else(absent, None, cells))
    return pc.if_else(pc.equal(cells, ""), None, cells) if values is None else values


def joined(parts: list[pa.Array]) -> pd.Series:
    """One column from its blocks, in the narrowest type that holds them all exactly."""
    if all(part.type == pa.int64() and part.null_count == 0 for part in parts):
        kind = pa.int64()
    elif all(part.type != pa.string() and _fits_float(part) for part in parts):
        kind = pa.float64()
    else:
        kind = pa.string()
    return pa.chunked_array([part.cast(kind) for part in parts], kind).to_pandas()


def _fits_float(values: pa.Array) -> bool:
    return not (pc.max(pc.abs(values)).as_py() or 0) >= _EXACT_INTEGERS
