"""A panel of unexplained log income and log spending."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from jaxtyping import Float, UInt8

from jaxdist.mpx._layout import Layout


@dataclass(frozen=True, eq=False)
class Panel:
    """What `prepare` returns and `estimate` takes.

    Attributes:
        sample: The rows read, those left out for each reason in turn, and those kept.
        frame: The table it was made from.

    The other attributes are internal. The tables have NaN where a row is absent or left out, and
    growth is measured only between periods of one spell. Where changes in spending are trimmed,
    `income_spell` has the spells without that.
    """

    sample: pd.DataFrame
    frame: pd.DataFrame = field(repr=False)
    missing: tuple[float | str, ...] = field(repr=False)
    layout: Layout = field(repr=False)
    income: Float[np.ndarray, "periods households"] = field(repr=False)
    spending: Float[np.ndarray, "periods households"] = field(repr=False)
    weight: Float[np.ndarray, "periods households"] | None = field(repr=False)
    spell: UInt8[np.ndarray, "periods households"] | None = field(repr=False)
    income_spell: UInt8[np.ndarray, "periods households"] | None = field(repr=False)

    def residuals(self) -> pd.DataFrame:
        """Unexplained log `income` and `consumption` for each row of `frame`; NaN if left out."""
        tables = {"income": self.income, "consumption": self.spending}
        columns = {name: self.layout.gather(table) for name, table in tables.items()}
        return pd.DataFrame(columns, index=self.frame.index)
