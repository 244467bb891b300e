"""Parquet files, read one column at a time so that no second copy of the table is held."""

from collections.abc import Sequence

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from jaxdist.data.formats._containers import StoredFile


class ParquetFile:
    """An index that pandas stored comes first, as a column; an unnamed one only if it has dates."""

    def __init__(self, file: StoredFile) -> None:
        self._file = file
        # Converting one makes pandas teach pyarrow its periods, which would be read as integers.
        pa.array(pd.PeriodIndex([], freq="Q").array)
        with file.unpacked() as path:
            schema = pq.read_schema(path)
        stored = (schema.pandas_metadata or {}).get("index_columns", [])
        self._names, self.header = [], []
        for field in sorted(schema, key=lambda field: field.name not in stored):
            unnamed = field.name.startswith("__index_level_")
            if not (unnamed and pa.types.is_integer(field.type)):
                self._names.append(field.name)
                self.header.append("period" if unnamed else field.name.strip())

    def read(self, columns: Sequence[int]) -> list[pd.Series]:
        """The columns at these positions in the header."""
        with self._file.unpacked() as path, pq.ParquetFile(path) as file:
            return [file.read([self._names[column]]).column(0).to_pandas() for column in columns]
