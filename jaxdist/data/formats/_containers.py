"""A table's bytes, whether plain, compressed or inside a zip archive."""

import bz2
import gzip
import io
import lzma
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from jaxdist._errors import InputError
from jaxdist.data._messages import listed, suggestion

_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda stream: io.BufferedReader(pa.CompressedInputStream(stream, "zstd")),
}
_SIGNATURES = {
    b"PAR1": "parquet",
    b"PK\x03\x04": "excel",
    b"\xd0\xcf\x11\xe0": "excel",
    b"<stata_dta>": "stata",
    b"$FL2": "spss",
    b"$FL3": "spss",
    b"HEADER RECORD*": "sas-transport",
}
_SUFFIXES = {
    ".csv": "text",
    ".tsv": "text",
    ".parquet": "parquet",
    ".xlsx": "excel",
    ".xls": "excel",
    ".dta": "stata",
    ".sav": "spss",
    ".zsav": "spss",
    ".por": "spss-portable",
    ".sas7bdat": "sas",
    ".xpt": "sas-transport",
}


class StoredFile:
    """One table on disk. `kind` is its format, known by its first bytes or else by its name."""

    def __init__(self, path: Path, member: str | None, label: str) -> None:
        self._path, self._member = path, _member(path, member, label)
        with self.opened() as stream:
            start = stream.read(16)
            self._packed = not isinstance(getattr(stream, "raw", None), io.FileIO)
        suffixes = Path((self._member or path.name).lower()).suffixes[-2:][::-1]
        kinds = [kind for mark, kind in _SIGNATURES.items() if start.startswith(mark)]
        kinds += [_SUFFIXES[suffix] for suffix in suffixes if suffix in _SUFFIXES]
        self.kind = next(iter(kinds), "text")

    @contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        """The table's bytes, unpacked as they are read."""
        with ExitStack() as stack:
            stream: Any
            if self._member:
                archive = stack.enter_context(zipfile.ZipFile(self._path))
                stream = stack.enter_context(archive.open(self._member))
            else:
                stream = stack.enter_context(self._path.open("rb"))
            for mark, unpack in _COMPRESSIONS.items():
                if stream.peek(8).startswith(mark):
                    stream = stack.enter_context(unpack(stream))
            yield stream

    @contextmanager
    def unpacked(self) -> Iterator[Path]:
        """A plain file with the table, for readers that need one."""
        if not self._packed:
            yield self._path
            return
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "table")
            with self.opened() as stream, path.open("wb") as copy:
                shutil.copyfileobj(stream, copy)
            yield path


def has_table_suffix(name: str) -> bool:
    return bool(_SUFFIXES.keys() & Path(name.lower()).suffixes)


def _member(path: Path, asked: str | None, label: str) -> str | None:
    """The table's name within a zip archive; None for any other file."""
    with path.open("rb") as stream:
        zipped = stream.read(2) == b"PK" and zipfile.is_zipfile(stream)
    if not zipped and path.suffix.lower() != ".zip":
        return None
    with zipfile.ZipFile(path) as archive:
        names = [item.filename for item in archive.infolist() if not item.is_dir()]
    if "[Content_Types].xml" in names:  # a workbook is itself a zip archive
        return None
    names = [name for name in names if not Path(name).name.startswith(".")]
    if asked is not None:
        tables = [n for n in names if n == asked] or [n for n in names if Path(n).name == asked]
        if not tables:
            raise InputError(f"{label} has no member {asked!r}. {suggestion(asked, names)}")
    else:
        tables = [n for n in names if has_table_suffix(n)] or names
        tables = [n for n in tables if "metadata" not in n.lower()] or tables
    if len(tables) != 1:
        raise InputError(
            f"{label} holds {len(tables)} files ({listed(tables)}). Choose one with `member`."
        )
    return tables[0]
