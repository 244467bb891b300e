"""Threads and caches."""

import ctypes
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_MOST_THREADS = 4
_limits: list[Any] = []
_limiting = threading.Lock()


def usable_cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """For loops over small matrices: on a busy machine, BLAS threads slow them a hundredfold.

    The limit holds for the whole process, until the last of any overlapping blocks has ended.
    """
    from threadpoolctl import threadpool_limits

    with _limiting:
        _limits.append(_limits[0] if _limits else threadpool_limits(1, user_api="blas"))
    try:
        yield
    finally:
        with _limiting:
            limit = _limits.pop()
            if not _limits:
                limit.restore_original_limits()


def in_threads(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
    """`map` over the cores, for NumPy work. Only a few items are in memory at a time."""
    workers = min(usable_cores(), _MOST_THREADS)
    pending: deque[Future[_Result]] = deque()
    with one_blas_thread(), ThreadPoolExecutor(workers, "jaxdist") as pool:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def worker_number() -> int:
    """Which thread of `in_threads` this is, or zero."""
    pool, _, number = threading.current_thread().name.rpartition("_")
    return int(number) if pool == "jaxdist" else 0


def release_memory() -> None:
    """Hand freed memory back. glibc keeps what each thread freed, for that thread alone."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def cache_folder() -> Path:
    """Where compiled programs and downloads are kept."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()) / "jaxdist"


def prune(folder: Path, limit: int) -> None:
    """Delete the least recently used files until the folder holds at most `limit` bytes."""
    # Another process may be doing the same, or the folder may not exist yet.
    with suppress(FileNotFoundError), os.scandir(folder) as entries:
        files = [(entry.stat(), entry.path) for entry in entries if entry.is_file()]
        excess = sum(status.st_size for status, _ in files) - limit
        for status, path in sorted(files, key=lambda own: max(own[0].st_atime, own[0].st_mtime)):
            if excess <= 0:
                break
            Path(path).unlink()
            excess -= status.st_size
