import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest

from jaxdist import InputError
from jaxdist.inference import connect, is_main_process

HERE = Path(__file__).parent


@pytest.fixture
def launch(regression, tmp_path):
    """Start worker.py on the test's folder."""
    np.savez(tmp_path / "data.npz", **regression._asdict())
    started = []

    def start(*arguments, **variables):
        environment = os.environ | variables | {"PYTHONPATH": str(HERE.parents[1])}
        command = [sys.executable, HERE / "worker.py", tmp_path, *arguments]
        started.append(
            subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


def output_of(process):
    output, _ = process.communicate(timeout=500)
    assert process.returncode == 0
    return output


@pytest.mark.slow
def test_killed_runs_resume_to_the_same_draws(launch, left_alone, tmp_path):
    for sampler, stage, least in [("nuts", "warm-up", 1), ("dime", "sampling", 21)]:
        doomed = launch(WAIT_IN=f"{sampler} {stage}")
        assert doomed.stdout.readline() == "waiting\n"
        doomed.send_signal(signal.SIGKILL)
        assert doomed.wait() == -signal.SIGKILL
        with np.load(tmp_path / f"{sampler}.npz") as saved:
            assert json.loads(str(saved["header"]))["done"] >= least
    output_of(launch())
    for sampler, slopes in left_alone.items():
        np.testing.assert_array_equal(np.load(tmp_path / f"{sampler}.npy"), slopes)


@pytest.mark.slow
def test_a_new_process_with_new_data_compiles_nothing(launch, regression, left_alone, tmp_path):
    np.savez(tmp_path / "data.npz", inputs=regression.inputs, outcome=-regression.outcome)
    output = output_of(launch())
    assert "cache_hits" in output and "cache_misses" not in output


@pytest.mark.slow
def test_two_processes_give_the_draws_of_one(launch, left_alone, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    pair = [launch(address, "2", index, JAX_NUM_CPU_DEVICES="1") for index in "01"]
    assert all("devices 2\n" in output_of(process) for process in pair)
    for sampler, slopes in left_alone.items():
        np.testing.assert_allclose(np.load(tmp_path / f"{sampler}.npy"), slopes, atol=1e-7)


@pytest.fixture
def initialised(monkeypatch):
    """Note what JAX would be told, and open no connection."""
    calls = []
    monkeypatch.delenv("SLURM_STEP_NODELIST", raising=False)
    monkeypatch.setattr(jax.distributed, "initialize", lambda *a, **k: calls.append((a, k)))
    return calls


@pytest.mark.parametrize(
    ("nodes", "host"),
    [("a1", "a1"), ("a1,b[2-3]", "a1"), ("n[007-009,12],m1", "n007"), ("r[1,2]n[3-4]", "r1n3")],
)
def test_slurm_supplies_the_arguments(initialised, monkeypatch, nodes, host):
    for name, value in {"STEP_NODELIST": nodes, "JOB_ID": 4097, "NTASKS": 4, "PROCID": 3}.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    connect()
    [(arguments, options)] = initialised
    assert arguments == (f"{host}:61441", 4, 3)
    assert options["coordinator_bind_address"] == f"{host}:61441"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((), "Outside SLURM"), (("127.0.0.1", 2, 0), "host:port"), (("127.0.0.1:9", 2, 2), "from 0")],
)
def test_mistakes_are_named_before_connecting(initialised, arguments, message):
    with pytest.raises(InputError, match=message):
        connect(*arguments)
    assert not initialised


def test_a_lone_process_is_the_main_one():
    assert is_main_process()
