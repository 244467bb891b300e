"""Drawing figures in a second process. Matplotlib holds Python's lock, so a thread gains nothing.

The process is started from a command, so that it neither forks JAX nor runs the user's script.
"""

import gc
import pickle
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from subprocess import DEVNULL, PIPE, Popen

import matplotlib as mpl
from matplotlib.figure import Figure

from jaxdist._errors import JaxdistWarning, warn
from jaxdist._runtime import usable_cores
from jaxdist.report._style import panels, png

Paint = Callable[[Sequence[Figure]], Callable[[], list[bytes]]]
Answer = tuple[bytes, list[Warning]]

_COMMAND = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as own; own._serve()"


@contextmanager
def painter() -> Iterator[Paint]:
    """A `Paint` for one use: it starts on some figures, and returns a call that gives their PNGs.

    The other process works from the first figure on. The call draws what is left, from the last
    figure back. If that process fails, all are therefore drawn here, where any error can show.
    """
    if usable_cores() < 2 or not sys.executable or getattr(sys, "frozen", False):
        yield lambda figures: lambda: _finished(figures, [])
        return
    command = [sys.executable, "-P", "-c", _COMMAND, *sys.path]
    with ThreadPoolExecutor(1) as pool:
        process = Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL)

        def paint(figures: Sequence[Figure]) -> Callable[[], list[bytes]]:
            settings = {key: mpl.rcParams[key] for key in mpl.rcParams if key != "backend"}
            answers: list[Answer] = []
            pool.submit(_exchange, process, pickle.dumps((settings, figures)), answers)
            return lambda: _finished(figures, answers)

        try:
            yield paint
        finally:
            process.kill()
            pool.shutdown()
            process.communicate()


def _exchange(process: Popen, order: bytes, answers: list[Answer]) -> None:
    assert process.stdin and process.stdout
    with suppress(OSError, EOFError, pickle.UnpicklingError):  # the process has ended
        process.stdin.write(order)
        process.stdin.flush()
        while True:
            answers.append(pickle.load(process.stdout))


def _finished(figures: Sequence[Figure], answers: list[Answer]) -> list[bytes]:
    own: list[bytes] = []
    while len(answers) + len(own) < len(figures):
        own.insert(0, png(figures[-1 - len(own)]))
    theirs = answers[: len(figures) - len(own)]
    for message in (message for _, caught in theirs for message in caught):
        if isinstance(message, JaxdistWarning):
            warn(str(message))
        else:
            warnings.warn(message, stacklevel=1)
    return [picture for picture, _ in theirs] + own


def _serve() -> None:
    gc.disable()
    png(panels(1)[0])  # loads the fonts and the renderer while there is nothing else to do
    settings, figures = pickle.load(sys.stdin.buffer)
    for figure in figures:
        with mpl.rc_context(settings), warnings.catch_warnings(record=True) as caught:
            picture = png(figure)
        pickle.dump((picture, [found.message for found in caught]), sys.stdout.buffer)
        sys.stdout.flush()
