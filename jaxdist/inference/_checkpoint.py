"""Saving a run in one file, so that a kill at any moment leaves a state to resume from."""

import json
import math
import os
import time
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jaxdist._errors import InputError, warn
from jaxdist.inference._processes import is_main_process, same_everywhere
from jaxdist.inference._run import Arrays, Run, joined

_FORMAT = 1
_WORK_PER_SAVE = 20  # saving takes at most about a twentieth of the time
_DAMAGE = OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile
_AFRESH = "To start afresh, run without resuming."


class Checkpoint:
    """The file for one run.

    Args:
        path: Where it is kept; None keeps nothing.
        identity: What the caller says the run is about, such as digests of its files.
        settings: The sampler, the seed and every setting that shapes the draws.
        fingerprint: The log density at a fixed point, which changes with the model and the data.
        total: The iterations that the run is to have.
    """

    def __init__(
        self,
        path: Path | None,
        identity: Mapping[str, str],
        settings: Mapping[str, Any],
        fingerprint: float,
        total: int,
    ) -> None:
        self._path = None if path is None else Path(path)
        self._header: dict[str, Any] = {
            "format": _FORMAT,
            "identity": dict(identity),
            "settings": dict(settings),
            "fingerprint": fingerprint,
        }
        self._total = total
        self._due = 0.0

    def save(self, run: Run) -> None:
        """Replace the file with `run`, if it is finished or enough work has been done since."""
        began = time.monotonic()
        waiting = began < self._due and run.done < self._total
        if self._path is None or waiting or not is_main_process():
            return
        groups = {"state": run.state, "warmup": joined(run.warmup), "draws": joined(run.draws)}
        arrays = {f"{group}/{k}": x for group, part in groups.items() for k, x in part.items()}
        arrays["header"] = np.array(json.dumps(self._header | {"done": run.done}))
        try:
            _write(self._path, arrays)
        except OSError as error:
            raise InputError(f"The checkpoint {self._path} cannot be written: {error}") from error
        self._due = began + _WORK_PER_SAVE * (time.monotonic() - began)

    def load(self) -> Run | None:
        """The saved run, provided that it is this one; None if nothing was saved."""
        if self._path is None:
            raise InputError("There is no checkpoint to resume from. Pass `checkpoint` as well.")
        run = self._read(self._path) if self._path.exists() else None
        if not same_everywhere(-1 if run is None else run.done):
            raise InputError(
                f"The processes do not all see the same {self._path}. Keep it on a shared disk."
            )
        if run is None:
            warn(f"There is no checkpoint at {self._path}, so the run starts from the beginning.")
        return run

    def _read(self, path: Path) -> Run:
        try:
            with path.open("rb") as file, np.lib.npyio.NpzFile(file) as saved:
                arrays = dict(saved)
            header = json.loads(str(arrays["header"]))
            differences = self._differences(header)
        except _DAMAGE as error:
            raise InputError(f"{path} is damaged or is not a checkpoint. {_AFRESH}") from error
        if differences:
            raise InputError(
                f"The run in {path} cannot resume: {'; '.join(differences)}. {_AFRESH}"
            )
        state, warmup, draws = (
            {k.removeprefix(group): x for k, x in arrays.items() if k.startswith(group)}
            for group in ("state/", "warmup/", "draws/")
        )
        return Run(header["done"], state, [warmup] if warmup else [], [draws] if draws else [])

    def _differences(self, saved: Mapping[str, Any]) -> list[str]:
        if saved["format"] != _FORMAT:
            return [f"it has format {saved['format']}, and this version reads format {_FORMAT}"]
        was, now = saved["identity"], self._header["identity"]
        found = [f"{name} has changed" for name in was | now if was.get(name) != now.get(name)]
        was, now = saved["settings"], self._header["settings"]
        changed = [key for key in now if key in was and was[key] != now[key]]
        found += [
            f"{key} was {was[key]!r} and is now {now[key]!r}"
            for key in (["sampler"] if "sampler" in changed else changed)
        ]
        # Rounding may differ from one machine to the next.
        was, now = saved["fingerprint"], self._header["fingerprint"]
        if not (found or math.isclose(was, now, rel_tol=1e-9, abs_tol=1e-9)):
            found.append("the model or its data have changed")
        if not found and saved["done"] > self._total:
            found.append("it already holds more draws than `draws` asks for")
        return found


def saved_settings(path: Path) -> dict[str, Any]:
    """Those of the run in a file, if any. `Checkpoint.load` explains a file that is not usable."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file) as saved:
            return dict(json.loads(str(saved["header"]))["settings"])
    except _DAMAGE:
        return {}


def _write(path: Path, arrays: Arrays) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
