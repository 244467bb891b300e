"""`jaxdist run`: fit a study and write its results."""

from pathlib import Path
from typing import Annotated

import typer

import jaxdist
from jaxdist import inference, report
from jaxdist.cli import _options as options
from jaxdist.cli._console import console, errors, show_folder, show_table
from jaxdist.cli._progress import progress_bars
from jaxdist.data import check_writable
from jaxdist.dynamics import check_bins

_CLUSTER = "Several machines"


def command(
    study: options.StudyFile,
    out: options.Out = Path("results"),
    sampler: options.Sampler = options.SamplerName.NUTS,
    seed: options.Seed = 0,
    resume: options.Resume = False,
    device: options.Device = None,
    bins: Annotated[int, typer.Option(help="Groups per variable in households.parquet.")] = 10,
    slurm: Annotated[
        bool, typer.Option("--slurm", help="Join srun's other tasks.", rich_help_panel=_CLUSTER)
    ] = False,
    coordinator: Annotated[
        str | None, typer.Option(help="HOST:PORT of process 0.", rich_help_panel=_CLUSTER)
    ] = None,
    processes: Annotated[
        int | None, typer.Option(help="How many processes share the run.", rich_help_panel=_CLUSTER)
    ] = None,
    index: Annotated[
        int | None, typer.Option(help="Which process this is, from 0.", rich_help_panel=_CLUSTER)
    ] = None,
) -> None:
    """Estimate the joint distribution in every period of a study."""
    if slurm or (coordinator, processes, index) != (None, None, None):
        inference.connect(coordinator, processes, index)
    checkpoint = out / "checkpoint.npz"
    with progress_bars() as progress:
        loaded = jaxdist.Study.from_toml(study)
        check_bins(bins, len(loaded.periods), len(loaded.variables))
        check_writable(out)
        fit = jaxdist.fit(
            loaded,
            seed=seed,
            sampler=sampler.value,
            device=device and device.value,
            checkpoint=checkpoint,
            resume=resume,
            progress=progress,
        )
        if not inference.is_main_process():
            return
        report.write_results(fit, out, bins=bins, progress=progress)
    if fit.convergence.converged and sampler != options.SamplerName.MODE:
        checkpoint.unlink(missing_ok=True)
    _closing_summary(fit, out)


def _closing_summary(fit: jaxdist.Fit, out: Path) -> None:
    repairs = fit.repairs().set_index("object").mul(100).reset_index()
    show_table(repairs, "Percent moved by repair")
    if fit.convergence.converged:
        console.print(fit.convergence.message, style="green", soft_wrap=True)
    else:
        (errors if console.quiet else console).print(
            fit.convergence.message, style="red", soft_wrap=True
        )
    show_folder(out)
