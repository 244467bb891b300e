"""Several processes, on one machine or many, working on one run."""

import os
import re

import jax
import numpy as np
from jax.experimental import multihost_utils
from jaxtyping import PyTree

from jaxdist._errors import InputError
from jaxdist.inference._lifeline import meet


def connect(
    coordinator: str | None = None,
    processes: int | None = None,
    index: int | None = None,
    *,
    bind_address: str | None = None,
    timeout: int = 300,
) -> None:
    """Join the other processes of a run. Call it before computing anything with JAX.

    Under SLURM's `srun`, arguments left out come from the environment.

    Args:
        coordinator: "host:port" of process 0, the same in every process.
        processes: How many processes there are.
        index: Which of them this is, counting from 0.
        bind_address: "host:port" on which process 0 listens. The default is `coordinator`, so that
            it listens on that interface alone.
        timeout: Seconds to wait for the others. Once all have met, a failure of one ends them all.
    """
    coordinator, processes, index = _membership(coordinator, processes, index)
    if jax.distributed.is_initialized():
        raise InputError("This process is already connected. Call `connect` once only.")
    meet(coordinator, bind_address or coordinator, processes, index, timeout)
    try:
        jax.distributed.initialize(
            coordinator,
            processes,
            index,
            coordinator_bind_address=bind_address or coordinator,
            initialization_timeout=timeout,
            # Detection would ask a cloud's metadata server, and limit each task to one GPU.
            cluster_detection_method="deactivate",
        )
    except RuntimeError as error:
        raise InputError(
            f"Process {index} could not join the others at {coordinator}. Call `connect` before "
            f"computing with JAX, and check that the port is free and reachable. JAX said: {error}"
        ) from error


def is_main_process() -> bool:
    """Whether this is the process that should print and save. True when working alone."""
    return jax.process_index() == 0


def same_everywhere(number: int) -> bool:
    """Whether every process passed the same number."""
    if jax.process_count() == 1:
        return True
    return bool((multihost_utils.process_allgather(np.asarray(number)) == number).all())


def from_main_process(tree: PyTree) -> PyTree:
    """The main process's arrays in every process, since machines may round differently."""
    if jax.process_count() == 1:
        return tree
    shared = multihost_utils.broadcast_one_to_all(tree)
    return jax.tree.map(lambda own, new: np.asarray(new, own.dtype), tree, shared)


def _membership(
    coordinator: str | None, processes: int | None, index: int | None
) -> tuple[str, int, int]:
    slurm = os.environ
    if "SLURM_STEP_NODELIST" in slurm:
        # The port follows from the job, so that two jobs on one node do not meet.
        port = 61440 + int(slurm["SLURM_JOB_ID"]) % 4096
        coordinator = coordinator or f"{_first_host(slurm['SLURM_STEP_NODELIST'])}:{port}"
        processes = int(slurm["SLURM_NTASKS"]) if processes is None else processes
        index = int(slurm["SLURM_PROCID"]) if index is None else index
    if coordinator is None or processes is None or index is None:
        raise InputError(
            "Outside SLURM's srun, `connect` needs the coordinator's host:port, the number of "
            "processes and this process's index."
        )
    host, _, number = coordinator.rpartition(":")
    if not (host and number.isdecimal() and 0 < int(number) < 65536):
        raise InputError(f"The coordinator must read host:port, not {coordinator!r}.")
    if not 0 <= index < processes:
        raise InputError(f"With {processes} processes, the index cannot be {index}: count from 0.")
    return coordinator, processes, index


def _first_host(nodes: str) -> str:
    """The first name in a SLURM list: node[007-009,012],gpu3 begins with node007."""
    return re.sub(r"\[(\d+)[^\]]*\]", r"\1", nodes).split(",")[0]
