"""Running a sampler in chunks, between which it reports progress and can be saved."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

Arrays = dict[str, np.ndarray]
Progress = Callable[[str, int, int], None]

CHUNK = 25


class Length(NamedTuple):
    """Iterations of warm-up, draws to keep, and iterations for each draw."""

    warmup: int
    draws: int
    thin: int

    @property
    def total(self) -> int:
        return self.warmup + self.draws * self.thin


class Kernel(Protocol):
    """A sampler whose whole state is a dict of NumPy arrays, so that it can be saved."""

    length: Length

    def advance(self, state: Arrays, first: int, last: int) -> tuple[Arrays, Arrays]:
        """Run from iteration `first` towards `last`, for at least one and at most CHUNK.

        Returns the new state and a record of each iteration, with axes (chain, iteration, ...).
        The result must not depend on where chunks end.
        """


class Run(NamedTuple):
    """A run so far: the iterations done, the sampler's state, and the records kept."""

    done: int
    state: Arrays
    warmup: list[Arrays]
    draws: list[Arrays]


def joined(records: list[Arrays]) -> Arrays:
    """The records of several chunks as one."""
    names = records[0] if records else ()
    return {name: np.concatenate([record[name] for record in records], axis=1) for name in names}


def complete(kernel: Kernel, run: Run, save: Callable[[Run], None], progress: Progress) -> Run:
    """Carry a run on to its end."""
    length = kernel.length
    while run.done < length.total:
        warming = run.done < length.warmup
        begin, end = (0, length.warmup) if warming else (length.warmup, length.total)
        state, record = kernel.advance(run.state, run.done, min(run.done + CHUNK, end))
        counts = run.done - begin + 1 + np.arange(record["lp"].shape[1])
        kept = {name: values[:, counts % length.thin == 0] for name, values in record.items()}
        if warming:
            run.warmup.append({"lp": kept["lp"]})
        else:
            run.draws.append(kept)
        run = run._replace(done=run.done + len(counts), state=state)
        save(run)
        progress("warm-up" if warming else "sampling", run.done - begin, end - begin)
    return run
