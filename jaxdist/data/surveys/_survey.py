"""A household survey: its tables, and what their columns mean."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from jaxdist._errors import InputError, warn
from jaxdist.data._messages import counted, listed, suggestion
from jaxdist.data._settings import validated
from jaxdist.data.formats import TableLike, label_of
from jaxdist.data.layouts import bounds
from jaxdist.data.surveys._cleaning import FILTERED, describe_dropped
from jaxdist.data.surveys._options import SurveyOptions
from jaxdist.data.surveys._table import SurveyTable
from jaxdist.data.surveys._wave import Wave


class Survey:
    """Repeated cross-sections of households.

    Args:
        frame: A data frame or a file with all waves, a list of them to be stacked, or a mapping
            from each wave's date to its own table.
            In place of a table there may be a mapping with `path` and those options
            that differ in that wave.
        columns: The column that holds each variable, as `{variable: column}`. A list of columns
            is their sum, in which a leading "-" subtracts.
        name: What messages call the survey; by default the name of its file.
        **options: The keys of a `[surveys.NAME]` section of a study file: `date`, or `year` with
            `quarter` or `month`; `components`, `join`, `weight`, `household`, `implicate`,
            `replicate_weights`, `replicate_scale`, `deflator`, `equivalence`, `keep`, `missing`,
            `windows`, `breaks`; and those that say how to read a file.
    """

    def __init__(
        self,
        frame: TableLike
        | Sequence[TableLike]
        | Mapping[Any, TableLike | Sequence[TableLike] | Mapping[str, Any]],
        *,
        columns: Mapping[str, str | Sequence[str]] | Sequence[str] | None = None,
        name: str | None = None,
        **options: Any,
    ) -> None:
        self.label = name or label_of(frame, "the survey")
        options |= {} if columns is None else {"columns": columns}
        if isinstance(frame, Mapping):
            self._tables = _dated_tables(frame, options, self.label)
        else:
            settings = validated(SurveyOptions, options, self.label)
            self._tables = [SurveyTable(frame, settings, self.label)]
        self.variables = tuple(dict.fromkeys(v for t in self._tables for v in t.options.columns))
        self._equivalised = any(table.options.equivalence for table in self._tables)
        self._components: dict[str, dict[str, None]] = {}
        for table in self._tables:
            for variable, own in table.options.components.items():
                self._components.setdefault(variable, {}).update(dict.fromkeys(own))
            for key in ("windows", "components"):
                for variable in getattr(table.options, key).keys() - set(self.variables):
                    raise InputError(
                        f"{self.label}: `{key}` names {variable!r}, which is no variable of this "
                        f"survey. {suggestion(variable, self.variables)}"
                    )

    def __repr__(self) -> str:
        return f"Survey({self.label!r}, variables={self.variables})"

    def waves(self, frequency: str) -> Iterator[Wave]:
        """The waves in order of time, one at a time. Rows in the same period form one wave."""
        dropped: Counter[str] = Counter()
        seen: set[str] = set()
        periods, empty, rows = set(), [], 0
        for table in self._tables:
            for wave in table.waves(frequency):
                if wave.period in periods:
                    raise InputError(
                        f"{self.label}: two files fall in {wave.period}. Join them into one file, "
                        "or use a finer frequency."
                    )
                periods.add(wave.period)
                dropped.update(wave.dropped)
                rows += len(wave.weight)
                if len(wave.weight):
                    seen.update(wave.values)
                    yield wave
                elif set(wave.dropped) != {FILTERED}:
                    empty.append(wave.period)
        self._report(dropped, rows, seen, empty)

    def fingerprint(self) -> dict[str, str]:
        """Each setting, and a hash of each table."""
        found: dict[str, str] = {}
        for table in self._tables:
            prefix = f"{table.options.date}." if len(self._tables) > 1 else ""
            found |= {prefix + key: value for key, value in table.fingerprint().items()}
        return found

    def _report(self, dropped: Counter[str], rows: int, seen: set[str], empty: list[Any]) -> None:
        if rows == 0:
            raise InputError(
                f"{self.label}: no row is usable ({describe_dropped(dropped) or 'there are none'})."
                " Check `columns`, `weight`, `keep` and `missing`."
            )
        if unseen := [variable for variable in self.variables if variable not in seen]:
            raise InputError(
                f"{self.label}: no wave has a value of {listed(unseen)}. Check the column's name, "
                "or remove it from `columns`."
            )
        if dropped:
            lost = f" No row is left in {listed(empty)}." if empty else ""
            warn(
                f"{self.label}: dropped {dropped.total():,} of "
                f"{counted(rows + dropped.total(), 'row')} ({describe_dropped(dropped)}).{lost}"
            )


def _dated_tables(
    files: Mapping[Any, Any], options: dict[str, Any], label: str
) -> list[SurveyTable]:
    if not files or options.keys() & {"date", "year"}:
        raise InputError(
            f"{label}: `files` gives each wave's date and file, as in "
            '{ 2019Q3 = "wave1.csv" }. List at least one, and leave out `date` and `year`.'
        )
    tables = []
    for date in sorted(files, key=lambda date: bounds(date, "monthly", f"{label}, files")[0]):
        own = dict(files[date]) if isinstance(files[date], Mapping) else {"path": files[date]}
        if "path" not in own:
            raise InputError(f"{label}: the entry for {date} in `files` has no `path`. Add it.")
        table = own.pop("path")
        where = label_of(table, f"{label} ({date})")
        settings = validated(SurveyOptions, options | own | {"date": str(date)}, where)
        tables.append(SurveyTable(table, settings, where))
    return tables
