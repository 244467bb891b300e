"""A run in a process of its own: `worker.py FOLDER [COORDINATOR PROCESSES INDEX]`."""

import os
import sys
import time
from pathlib import Path

import jax
import numpy as np
from conftest import SHORT_RUNS, Regression

from jaxdist import inference


def main(folder, coordinator=None, processes=1, index=0):
    if coordinator:
        inference.connect(coordinator, int(processes), int(index), bind_address=coordinator)
    if "FAIL" in os.environ:
        raise OSError("a file is missing on this machine")
    inference._checkpoint._WORK_PER_SAVE = 0  # save after every chunk, as a costly model would
    events = []
    jax.monitoring.register_event_listener(lambda name, **_: events.append(name))

    def progress(stage, done, total):
        if f"{sampler} {stage}" == os.environ.get("WAIT_IN") and done > total / 2:
            print("waiting", flush=True)
            time.sleep(600)

    with np.load(Path(folder, "data.npz")) as data:
        regression = Regression(**data)
    for sampler in SHORT_RUNS:
        checkpoint = Path(folder, f"{sampler}.npz")
        options = {"checkpoint": checkpoint, "resume": True, "progress": progress}
        tree = regression.sample(sampler, integrate=["z"], **options, **SHORT_RUNS[sampler])
        if inference.is_main_process():
            np.save(Path(folder, f"{sampler}.npy"), tree["posterior"]["slope"])
    print("devices", len(inference.select_devices()))
    print("cache", *{name.rpartition("/")[2] for name in events})


if __name__ == "__main__":
    main(*sys.argv[1:])
