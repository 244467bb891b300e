"""Running a sampler in chunks, between which it reports progress and can be saved."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from jaxdist.inference._search._conditional import Evaluate
from jaxdist.inference._search._mode import Mode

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
    rows: int  # chains or walkers
    tuning: dict[str, Any]  # the other settings that shape its draws
    evaluate: Evaluate  # log densities, and their gradients if the sampler uses them
    gradients: Evaluate | None  # the same, if it does

    def start(self, mode: Mode | None, rng: np.random.Generator) -> Arrays:
        """The state at points around the mode, or from the prior."""

    def advance(self, state: Arrays, first: int, last: int) -> tuple[Arrays, Arrays, int]:
        """Run from iteration `first` towards `last`, which is at most CHUNK further.

        Returns the new state, records of the latest iterations with axes (chain, iteration, ...),
        and the iteration reached. The draws must not depend on where chunks end.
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


def complete(
    kernel: Kernel, run: Run, save: Callable[[Run], None], progress: Progress, draws: int
) -> Run:
    """Carry a run on until it has so many draws."""
    length = kernel.length._replace(draws=draws)
    while run.done < length.total:
        warming = run.done < length.warmup
        begin, end = (0, length.warmup) if warming else (length.warmup, length.total)
        state, record, done = kernel.advance(run.state, run.done, min(run.done + CHUNK, end))
        counts = done - begin - np.arange(record["lp"].shape[1])[::-1]
        kept = {name: values[:, counts % length.thin == 0] for name, values in record.items()}
        if warming:
            run.warmup.append({"lp": kept["lp"]})
        else:
            run.draws.append(kept)
        run = run._replace(done=done, state=state)
        save(run)
        progress("warm-up" if warming else "sampling", run.done - begin, end - begin)
    return run
