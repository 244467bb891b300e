"""The keys that describe a published table, and the statistics that they name."""

import re
from typing import Any, NamedTuple, Self

from pydantic import Field, PositiveFloat, field_validator, model_validator

from jaxdist.data.formats import Reading
from jaxdist.data.layouts import Dating
from jaxdist.data.surveys import Rule, Sum, terms_of

_NARROWEST = 0.001  # percent of the households
_NUMBER = r"\s*(\d+\.?\d*)\s*"


class Entry(NamedTuple):
    """A statistic of a table: a "share", "mean", "percentile" or "gini", between two ranks.

    The ranks run from 0 to 1, and are equal for a percentile.
    """

    kind: str
    lower: float
    upper: float

    @property
    def width(self) -> float:
        return self.upper - self.lower

    @property
    def group(self) -> str:
        """Its name in the results."""
        return f"{100 * self.lower:g}" + f"-{100 * self.upper:g}" * (self.kind != "percentile")


class TableOptions(Dating, Reading):
    """See `Table`."""

    variable: str
    by: str | None = None
    shares: dict[str, str | Sum] = Field(default_factory=dict)
    means: dict[str, str | Sum] = Field(default_factory=dict)
    percentiles: dict[str, str] = Field(default_factory=dict)
    gini: str | None = None
    group: str | None = None
    value: str | None = None
    households: PositiveFloat | str | None = None
    keep: dict[str, Rule | list[float | str] | float | str] = Field(default_factory=dict)
    missing: list[float | str] = Field(default_factory=list)
    breaks: list[str] = Field(default_factory=list)

    @field_validator("breaks", mode="before")
    @classmethod
    def _dates_as_text(cls, value: Any) -> Any:
        return [str(date) for date in value] if isinstance(value, list | tuple) else value

    @field_validator("shares", "means", "percentiles", mode="before")
    @classmethod
    def _ranks_as_text(cls, value: Any) -> Any:
        return dict(_flat(value)) if isinstance(value, dict) else value

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.group is None) != (self.value is None):
            raise ValueError("a long table needs both `group` and `value`. Add the other")
        entries = self.entries()
        if not entries:
            raise ValueError(
                "it names no statistic. Add `shares`, `means`, `percentiles` or `gini`"
            )
        if self.by not in (None, self.variable) and (self.percentiles or self.gini):
            raise ValueError(
                "percentiles and the Gini rank households by the variable itself. Remove them or "
                "`by`, or put them in a table of their own"
            )
        amounts = [(e, terms) for e, terms in entries.items() if e.kind in ("mean", "percentile")]
        if len(amounts) == 1:
            raise ValueError(
                f"column {amounts[0][1][0][1]!r} is its only amount, and one {amounts[0][0].kind} "
                "does not identify anything about the distribution, since the table has units of "
                'its own. Add another, such as the overall mean in means = { 0-100 = "COLUMN" }'
            )
        return self

    def entries(self) -> dict[Entry, list[tuple[int, str]]]:
        """Each statistic, with the sign and the column (or label) of each of its terms."""
        maps = {"share": self.shares, "mean": self.means, "percentile": self.percentiles}
        found = {}
        for kind, own in maps.items():
            for key, columns in own.items():  # type: ignore[attr-defined]
                if (entry := _entry(kind, key)) in found:
                    raise ValueError(f"`{kind}s` lists {key} twice. Remove one")
                found[entry] = terms_of(columns)
        return found | ({Entry("gini", 0.0, 1.0): terms_of(self.gini)} if self.gini else {})

    def missing_in(self, column: str) -> list[float | str]:
        return self.missing


def _flat(mapping: dict, prefix: str = "") -> list[tuple[str, Any]]:
    """TOML reads the bare key 99.9-100 as a table 99 with a key 9-100."""
    found = []
    for key, value in mapping.items():
        name = prefix + ("-".join(map(str, key)) if isinstance(key, tuple) else str(key))
        found += _flat(value, f"{name}.") if isinstance(value, dict) else [(name, value)]
    return found


def _entry(kind: str, key: str) -> Entry:
    if kind == "percentile":
        match = re.fullmatch(_NUMBER, key)
        if not (match and 0.1 <= float(match[1]) <= 100 - _NARROWEST):
            raise ValueError(f"{key!r} is not a percentile. Give a rank from 0.1 to 99.999")
        return Entry(kind, *[round(float(match[1]) / 100, 12)] * 2)
    match = re.fullmatch(f"{_NUMBER}-{_NUMBER}", key)
    if not (match and float(match[1]) + _NARROWEST - 1e-9 <= float(match[2]) <= 100):
        raise ValueError(f"{key!r} is not a group. Give rising ranks in percent, as in 90-100")
    entry = Entry(kind, *(round(float(bound) / 100, 12) for bound in match.groups()))
    if kind == "share" and entry.width == 1:
        raise ValueError("the share of 0-100 is always one, and identifies nothing. Remove it")
    return entry
