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

from jaxdist import InputError, inference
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
            subprocess.Popen(
                command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
            )
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return f"127.0.0.1:{free.getsockname()[1]}"


def output_of(process):
    output, errors = process.communicate(timeout=500)
    assert process.returncode == 0, errors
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
    address = free_address()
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
    monkeypatch.setattr(inference._processes, "meet", lambda *_: None)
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


@pytest.mark.parametrize("index", [0, 1])
def test_waiting_in_vain_ends_with_a_message(index):
    with pytest.raises(InputError, match=r"not all had come after 0\.3 seconds"):
        connect(free_address(), 2, index, timeout=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("failing", [0, 1])
@pytest.mark.parametrize("how", ["raises", "is killed"])
def test_when_one_process_fails_the_other_ends_with_a_message(launch, failing, how):
    address, fault = (
        free_address(),
        {"FAIL": "1"} if how == "raises" else {"WAIT_IN": "nuts warm-up"},
    )
    pair = [
        launch(address, "2", str(k), JAX_NUM_CPU_DEVICES="1", **(fault if k == failing else {}))
        for k in (0, 1)
    ]
    if how == "is killed":
        assert "waiting\n" in iter(pair[failing].stdout.readline, "")
        pair[failing].kill()
    errors = pair[1 - failing].communicate(timeout=120)[1]
    assert pair[1 - failing].returncode == 2 and f"process {failing} has stopped" in errors
    assert pair[failing].wait(60) != 0


def test_a_lone_process_is_the_main_one():
    assert is_main_process()
