"""An account of every row of a panel."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from jaxdist._errors import InputError, warn

MISSING = "income, spending or weight is missing"
NOT_POSITIVE = "income or spending is not positive"
NO_CONTROL = "a continuous control is missing"


class Sample:
    """The rows still kept, and a count of the others by their first reason."""

    def __init__(self, rows: int) -> None:
        self.kept = np.ones(rows, dtype=bool)
        self.dropped: dict[str, int] = {}

    def drop(self, rows: np.ndarray, reason: str) -> None:
        if count := int(np.count_nonzero(rows & self.kept)):
            self.dropped[reason] = count
            self.kept &= ~rows

    def review(self) -> None:
        """Tell of the rows that the user did not ask to lose."""
        if not self.kept.any():
            raise InputError(f"No row of the panel is usable ({self._describe(self.dropped)}).")
        if unasked := [
            reason for reason in (MISSING, NO_CONTROL, NOT_POSITIVE) if reason in self.dropped
        ]:
            warn(f"Some of the {len(self.kept):,} rows are left out ({self._describe(unasked)}).")

    def table(self, spell: np.ndarray | None) -> pd.DataFrame:
        counts = {"read": len(self.kept), **self.dropped, "kept": int(self.kept.sum())}
        if spell is not None:
            counts["kept, but its change is trimmed"] = int(spell[-1].sum())
        return pd.DataFrame({"status": list(counts), "rows": list(counts.values())})

    def _describe(self, reasons: Iterable[str]) -> str:
        return "; ".join(f"{reason}: {self.dropped[reason]:,}" for reason in reasons)
