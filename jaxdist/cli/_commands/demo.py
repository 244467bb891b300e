"""`jaxdist demo`: simulate an economy, and fit it as `jaxdist run` would."""

from pathlib import Path

from jaxdist._errors import InputError
from jaxdist.cli import _options as options
from jaxdist.cli._commands import run
from jaxdist.cli._console import console
from jaxdist.data import staged_folder
from jaxdist.simulate import Economy


def command(
    out: options.Out = Path("demo"),
    seed: options.Seed = 0,
    sampler: options.Sampler = options.SamplerName.NUTS,
    device: options.Device = None,
) -> None:
    """Simulate five surveys of an economy with a known truth, and estimate its distribution."""
    study = out / "study.toml"
    if study.exists() and not (out / "truth.csv").exists():
        raise InputError(f"{study} is not from a demo, and would be lost. Choose another --out.")
    with staged_folder(out) as folder:
        Economy(seed).write(folder)
    console.print(f"Simulated an economy: {study}, its data, and truth.csv.", soft_wrap=True)
    run.command(study, out / "results", sampler, seed, device=device)
