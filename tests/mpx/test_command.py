import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from jaxdist import mpx
from jaxdist.cli import app


@pytest.fixture
def frame():
    frame = mpx.simulate(1500, 8)
    return frame.assign(region=np.where(frame["household"] % 2, "=north $x^$", "south"))


def test_the_command_writes_what_the_library_finds(frame, tmp_path):
    frame.rename(columns={"income": "pay"}).to_parquet(tmp_path / "panel.parquet")
    options = "--income pay --by region --control region:year --trim 0.01 --horizons 3,4,6"
    run = CliRunner().invoke(
        app,
        ["mpx", str(tmp_path / "panel.parquet"), *options.split(), "--out", str(tmp_path / "out")],
    )
    assert run.exit_code == 0, run.output
    panel = mpx.prepare(frame, controls=[("region", "year")], trim=0.01)
    expected = mpx.estimate(panel, by="region", horizons=[3, 4, 6]).estimates
    written = pd.read_csv(tmp_path / "out/estimates.csv")
    assert list(written) == ["group", "parameter", "estimate", "se"]
    assert list(written["group"].unique()) == ["all", "'=north $x^$", "south"]
    np.testing.assert_allclose(written[["estimate", "se"]], expected[["estimate", "se"]])
    assert len(list((tmp_path / "out").glob("*.png"))) == 3


@pytest.mark.parametrize(
    ("options", "message"), [([], "Duplicate"), (["--horizons", "3-5"], "whole years")]
)
def test_bad_input_leaves_a_message_and_no_folder(frame, tmp_path, options, message):
    pd.concat([frame[:50], frame[:1]]).to_csv(tmp_path / "panel.csv", index=False)
    run = CliRunner().invoke(
        app, ["mpx", str(tmp_path / "panel.csv"), *options, "--out", str(tmp_path / "out")]
    )
    assert run.exit_code == 2
    assert message in run.output
    assert not (tmp_path / "out").exists()


def test_the_input_is_never_overwritten(frame, tmp_path):
    frame.to_csv(tmp_path / "sample.csv", index=False)
    before = (tmp_path / "sample.csv").read_bytes()
    run = CliRunner().invoke(app, ["mpx", str(tmp_path / "sample.csv"), "--out", str(tmp_path)])
    assert run.exit_code == 2 and "would overwrite" in run.output
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]
