"""Progress bars on a terminal, and a line for each stage anywhere else."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress as bars

from jaxdist.cli._console import console, errors


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    columns = (
        bars.TextColumn("{task.description:<12}"),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(
        *columns, console=errors, disable=console.quiet or not errors.is_terminal
    ) as display:
        tasks: dict[str, bars.TaskID] = {}

        def show(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = display.add_task(stage)
                if display.disable and not console.quiet:
                    errors.print(f"{stage} ...")
            display.update(tasks[stage], completed=done, total=total)

        yield show
