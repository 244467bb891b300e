"""All five methods' results have the same habits."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxdist
from jaxdist import InputError, dmd, fvar, growth, mpx, report
from tests.dynamics.conftest import Lognormal
from tests.fvar import economy

BOLD, FORMULA = "<b>", "=1+1"
SAVED = Path(__file__).parent / "saved"


def dynamics():
    survey = Lognormal.survey([BOLD], Lognormal.rows().rename(columns={"income": BOLD}))
    return jaxdist.fit(Lognormal.study({FORMULA: survey}), sampler="mode")


def functional_var():
    aggregates, states = economy.simulate(0, 60)
    table = aggregates.iloc[:, 1:3].set_axis([BOLD, FORMULA], axis=1)
    densities = {"x": economy.densities(states, point_masses={})}
    return fvar.estimate(
        table, densities, lags=1, draws=10, horizon=3, shocks={"s": {"cholesky": BOLD}}
    )


def decomposition():
    rng = np.random.default_rng(0)
    values = np.outer(np.sin(np.arange(40) / 3), rng.normal(size=6)) + rng.normal(0, 0.2, (40, 6))
    return dmd.fit(pd.DataFrame(values, columns=[BOLD, FORMULA, *"abcd"]), 1)


def spending():
    rows = mpx.simulate(2000)
    rows["kind"] = np.where(rows["household"] % 2, BOLD, FORMULA)
    return mpx.estimate(mpx.prepare(rows), by="kind")


def calibration():
    rows = pd.DataFrame({"group": ["0-50", "50-90", "90-100"], "estimate": [0.13, 0.33, 0.54]})
    rows = pd.concat(rows.assign(period=period) for period in (BOLD, FORMULA))
    return growth.calibrate_path(
        rows.assign(source="a", statistic="share", variable="wealth", by="wealth")
    )


# For each method: a result, and a further question that needs all of it.
METHODS = {
    "dynamics": (dynamics, lambda fit: fit.gini(BOLD)),
    "fvar": (functional_var, lambda fit: pd.concat(fit.tables().values())),
    "dmd": (decomposition, lambda fit: fit.bootstrap(10).impulse_responses()),
    "mpx": (spending, lambda result: pd.DataFrame(result.model(BOLD).args[1]).join(result.moments)),
    "growth": (calibration, lambda found: growth.tails(found.models[BOLD])),
}


@pytest.mark.filterwarnings("ignore::jaxdist.JaxdistWarning")
@pytest.mark.parametrize("method", METHODS)
def test_a_result_is_saved_loaded_summarised_shown_and_reported(method, tmp_path):
    make, ask = METHODS[method]
    (result := make()).save(tmp_path / "saved.nc")
    loaded = type(result).load(tmp_path / "saved.nc")
    pd.testing.assert_frame_equal(loaded.summary(), result.summary())
    pd.testing.assert_frame_equal(ask(loaded), ask(result))
    assert repr(loaded) == repr(result) and all(
        str(name) in repr(loaded) for name in loaded.summary()
    )

    report.write_results(loaded, out := tmp_path / "out")
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "data:image/png" in page and BOLD not in page + loaded._repr_html_()
    if method != "dmd":  # whose summary names no series
        assert BOLD in repr(loaded) and "&lt;b&gt;" in page and "&lt;b&gt;" in loaded._repr_html_()
    cells = {
        cell
        for path in out.glob("*.csv")
        for cell in pd.read_csv(path, header=None, dtype=str).stack()
    }
    assert f"'{FORMULA}" in cells and FORMULA not in cells
    pd.testing.assert_frame_equal(type(result).load(out).summary(), result.summary())


@pytest.mark.parametrize(
    ("name", "kind"),
    {
        "fvar": fvar.FunctionalVAR,
        "dmd": dmd.Fit,
        "mpx": mpx.Result,
        "growth": growth.Calibration,
    }.items(),
)
def test_a_released_format_gives_its_old_answers(name, kind):
    """Each pair of files was written together, and must never be written again."""
    loaded = kind.load(SAVED / f"{name}_1.nc")
    then = pd.read_csv(SAVED / f"{name}_1.csv")
    np.testing.assert_allclose(
        loaded.summary().select_dtypes("number"), then.select_dtypes("number"), rtol=1e-6
    )
    assert len(METHODS[name][1](loaded))
    with pytest.raises(InputError, match="but a saved fit is needed"):
        jaxdist.Fit.load(SAVED / f"{name}_1.nc")
