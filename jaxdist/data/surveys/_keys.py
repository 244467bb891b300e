"""The keys of two tables as shared whole numbers, however each file writes them."""

import numpy as np
import pandas as pd

from jaxdist.data.surveys._design import missing_ids

_SPARSEST = 4  # possible codes for each row, beyond which they are numbered anew


def key_codes(first: pd.DataFrame, second: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, int]:
    """A code for each row of both, equal where all keys are, and −1 where one is missing.

    The last result is a bound on the codes, small enough for a table indexed by them.
    """
    codes, count = np.zeros(len(first) + len(second), np.int64), 1
    absent = np.zeros(len(codes), bool)
    for name in first:
        own, size = _codes(first[name], second[name])
        absent |= own < 0
        codes, count = codes * size + np.maximum(own, 0), count * size
        if count > _SPARSEST * len(codes):
            codes, distinct = pd.factorize(codes)
            count = len(distinct)
    codes[absent] = -1
    return codes[: len(first)], codes[len(first) :], count


def _codes(first: pd.Series, second: pd.Series) -> tuple[np.ndarray, int]:
    if all(isinstance(one.dtype, np.dtype) and one.dtype.kind == "i" for one in (first, second)):
        values = np.concatenate([first, second], dtype=np.int64)
        if len(values) and (size := int(values.max()) - int(values.min()) + 1) <= _SPARSEST * len(
            values
        ):
            return values - values.min(), size
        codes, distinct = pd.factorize(values)
        return codes, max(len(distinct), 1)
    parts = [pd.factorize(one) for one in (first, second)]
    texts = pd.concat([_comparable(pd.Series(distinct)) for _, distinct in parts])
    shared, distinct = pd.factorize(texts)
    ends = np.split(shared, [len(parts[0][1])])
    codes = [np.append(own, -1)[rows] for own, (rows, _) in zip(ends, parts, strict=True)]
    return np.concatenate(codes), max(len(distinct), 1)


def _comparable(values: pd.Series) -> pd.Series:
    """Text in which 7, 7.0 and "007" are the same, as are "at" and "AT "."""
    texts = values.astype(str).str.strip().str.casefold()
    texts = texts.str.replace(r"^0*(\d+)(\.0)?$", r"\1", regex=True)
    return texts.mask(missing_ids(values))


def shown(keys: pd.DataFrame, rows: np.ndarray) -> str:
    """The keys of the first marked row, as in "id = 7, year = 2019"."""
    return ", ".join(f"{name} = {keys[name].iloc[rows.argmax()]}" for name in keys)
