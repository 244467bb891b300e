"""The folder of results that each method's command writes."""

import importlib
import os
from collections.abc import Callable
from typing import Any

from jaxdist._errors import InputError
from jaxdist.data import Reportable, staged_folder

Progress = Callable[[str, int, int], None]


def write_results(
    fit: Reportable,
    out: str | os.PathLike[str],
    *,
    bins: int = 10,
    progress: Progress | None = None,
    **options: Any,
) -> None:
    """Write any method's tables, figures, report.html and fit.nc, or nothing.

    `bins` and `progress` serve the main method. The `options` are `seed` for the random-growth
    economy, and for a decomposition also `draws`, `horizon`, `cumulative`, `truncation`,
    `semidefinite` and `correct_bias`.
    """
    if not isinstance(fit, Reportable):
        raise InputError(f"Give the result of one of the methods, not a {type(fit).__name__}.")
    package = next(c.__module__ for c in type(fit).__mro__ if c.__module__.startswith("jaxdist."))
    method = package.split(".")[1]
    writer = importlib.import_module(f"{__package__}._{method}")
    if method == "dynamics":
        options |= {"bins": bins, "progress": progress or (lambda *_: None)}
    with staged_folder(out, writer.OPTIONAL_FILES) as folder:
        writer.write(fit, folder, **options)
