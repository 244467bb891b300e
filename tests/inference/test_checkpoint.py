import numpy as np
import pytest

from jaxdist import InputError, JaxdistWarning
from jaxdist.inference import _checkpoint

RUN = {"warmup": 150, "draws": 40, "thin": 2, "identity": {"the survey file": "a1"}}


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(_checkpoint, "_WORK_PER_SAVE", 0)
    return tmp_path / "out" / "checkpoint.npz"


def stop_at(where):
    def progress(stage, done, total):
        if stage == where and done >= 50:
            raise KeyboardInterrupt

    return progress


@pytest.mark.parametrize("stage", ["warm-up", "sampling"])
@pytest.mark.parametrize("sampler", ["nuts", "dime"])
def test_an_interrupted_run_goes_on_to_the_same_draws(regression, path, sampler, stage):
    with pytest.raises(KeyboardInterrupt):
        regression.sample(sampler, checkpoint=path, progress=stop_at(stage), **RUN)
    calls = []
    resumed = regression.sample(
        sampler, checkpoint=path, resume=True, progress=lambda *c: calls.append(c), **RUN
    )
    assert calls[0][0] == stage and calls[0][1] > 50
    assert resumed.identical(regression.sample(sampler, **RUN))


@pytest.mark.parametrize("sampler", ["nuts", "dime"])
def test_a_finished_run_can_be_lengthened(regression, path, sampler):
    regression.sample(sampler, checkpoint=path, **RUN)
    longer = RUN | {"draws": 70}
    resumed = regression.sample(sampler, checkpoint=path, resume=True, **longer)
    assert resumed.identical(regression.sample(sampler, **longer))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"identity": {"the survey file": "b2"}}, "the survey file has changed"),
        ({"warmup": 200}, "warmup was 150 and is now 200"),
        ({"seed": 3}, "seed was 0 and is now 3"),
        ({"chains": 4}, "chains was 2 and is now 4"),
        ({"sampler": "dime"}, "sampler was 'nuts' and is now 'dime'"),
        ({"draws": 10}, "more draws"),
    ],
)
def test_a_changed_run_is_refused_and_its_checkpoint_kept(regression, path, change, message):
    regression.sample(checkpoint=path, **RUN)
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        regression.sample(checkpoint=path, resume=True, **RUN | change)
    assert path.read_bytes() == before


def test_changed_data_are_noticed_without_an_identity(regression, path):
    regression.sample(checkpoint=path, **RUN)
    inputs = regression.inputs.copy()
    inputs[3, 1] += 0.001
    with pytest.raises(InputError, match="model or its data have changed"):
        regression._replace(inputs=inputs).sample(checkpoint=path, resume=True, **RUN)


@pytest.mark.parametrize("length", [0, 10, 3000, -30])
def test_a_damaged_file_is_named(regression, path, length):
    regression.sample(checkpoint=path, **RUN)
    path.write_bytes(path.read_bytes()[:length])
    with pytest.raises(InputError, match=r"checkpoint\.npz is damaged"):
        regression.sample(checkpoint=path, resume=True, **RUN)


def test_a_failed_write_leaves_the_last_checkpoint(regression, path, monkeypatch):
    regression.sample(checkpoint=path, **RUN)
    before = path.read_bytes()

    def full_disk(file, **arrays):
        file.write(b"half")
        raise OSError("No space left on device")

    monkeypatch.setattr(np, "savez", full_disk)
    with pytest.raises(InputError, match="cannot be written: No space"):
        regression.sample(checkpoint=path, resume=True, **RUN | {"draws": 50})
    assert [file.read_bytes() for file in path.parent.iterdir()] == [before]


def test_with_nothing_saved_the_run_starts_and_says_so(regression, path):
    with pytest.warns(JaxdistWarning, match="starts from the beginning"):
        regression.sample(checkpoint=path, resume=True, **RUN)
    assert path.exists()


def test_a_run_saved_without_a_chart_goes_on(regression, path):
    regression.sample(checkpoint=path, **RUN)
    with np.load(path) as saved:
        charted = [f"state/{name}" for name in ("pivot", "ridge", "basis", "tails")]
        arrays = {name: saved[name] for name in saved if name not in charted}
    np.savez(path, **arrays)
    longer = RUN | {"draws": 70}
    resumed = regression.sample(checkpoint=path, resume=True, **longer)
    assert resumed.identical(regression.sample(**longer))
