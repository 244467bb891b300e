from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import jaxdist
from jaxdist import Fit, InputError, report

SAVED = Path(__file__).parents[1] / "saved"


def test_a_saved_fit_answers_as_before(sparse_fit, sparse_study, tmp_path):
    sparse_fit.save(tmp_path / "fit.nc")
    loaded = Fit.load(tmp_path / "fit.nc")
    assert loaded.posterior.identical(sparse_fit.posterior)
    for ask in (
        Fit.series,
        Fit.households,
        Fit.survey_estimates,
        lambda fit: fit.update(sparse_study).gini("wealth"),
        lambda fit: fit.decompose("gini", "wealth", kind="sources"),
    ):
        pd.testing.assert_frame_equal(ask(loaded), ask(sparse_fit))


@pytest.mark.parametrize("name", ["version_1", "version_1_sampled", "version_2"])
def test_a_released_format_gives_its_old_answers(name, tmp_path):
    """Each pair of files was written together, and must never be written again."""
    fit, then = Fit.load(SAVED / f"{name}.nc"), pd.read_csv(SAVED / f"{name}.csv")
    series = fit.series()
    now = series.astype({"period": str}).merge(then, on=list(then)[:6], suffixes=("", "_then"))
    assert len(now) == len(then)
    # Random draws may differ between versions of NumPy and LAPACK.
    assert ((now["estimate"] - now["estimate_then"]).abs() <= now.eval("upper - lower") / 2).all()
    assert fit.households(2)["weight"].sum() > 0 and fit.convergence.table.size
    fit.save(tmp_path / "again.nc")
    pd.testing.assert_frame_equal(Fit.load(tmp_path / "again.nc").series(), series)


@pytest.mark.slow
def test_every_method_works_on_format_1(lognormal, tmp_path):
    """The expected figures are those that the release of format 1 gave."""
    fit, study = Fit.load(SAVED / "version_1_sampled.nc"), sampled_study(lognormal)
    evidence = fit.evidence()
    assert evidence[0] == pytest.approx(371.20, abs=0.01 + 3 * evidence[1])
    top = {"statistic": "share", "variable": "income", "groups": ["90-100"]}
    assert fit.decompose(**top, kind="variance")["estimate"][0] == pytest.approx(0.733, abs=0.05)
    sources = fit.decompose(**top, kind="sources").groupby("part")["estimate"].std()
    assert sources["survey other"] == pytest.approx(0.0129, rel=0.05)
    ginis = [one.gini("income") for one in (fit, fit.update(study))]
    assert ginis[1]["estimate"].between(ginis[0]["lower"], ginis[0]["upper"]).all()
    boom = fit.counterfactual(lognormal.aggregates(lognormal.cycle + (np.arange(48) >= 30)))
    change = boom.gini("income")["estimate"] - ginis[0]["estimate"]
    assert change[30] == pytest.approx(0.0463, rel=0.05)
    report.write_results(fit, tmp_path / "out")
    assert (tmp_path / "out" / "report.html").exists()


def sampled_study(lognormal):
    """The study of version_1_sampled.nc."""
    dates = lognormal.spread.index
    flows = {"windows": {"income": {"length": 3}}}
    surveys = {
        "both": lognormal.survey(["income", "wealth"], lognormal.rows(dates[4::6]), **flows),
        "other": lognormal.survey(rows=lognormal.rows(dates[1::5], seed=1)),
    }
    return lognormal.study(surveys, order=3, paths=40, sampler={"chains": 2, "draws": 150})


def test_xarray_alone_understands_the_file(sparse_fit, tmp_path):
    sparse_fit.save(tmp_path / "fit.nc")
    with xr.open_datatree(tmp_path / "fit.nc", engine="h5netcdf") as tree:
        for node in tree["estimate"].subtree:
            assert all(array.attrs["description"] for array in node.data_vars.values())
        series = tree["estimate/block_1/series_0"]
        found = series["direct"].sel(statistic="share of wealth by wealth, 90-100").to_numpy()
        assert tree["estimate/states"].sel(time="2008Q3", state="joint 1 cycle").shape == (60,)
    points = sparse_fit.survey_estimates().query("variable == by == 'wealth' and group == '90-100'")
    np.testing.assert_array_equal(found, points["estimate"])


@pytest.mark.slow
def test_a_fit_without_aggregates_is_saved(lognormal, tmp_path):
    study = lognormal.study(prior="minnesota", trend="constant").replace(aggregates={})
    fit = jaxdist.fit(study, sampler="mode")
    fit.save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(Fit.load(tmp_path / "fit.nc").series(), fit.series())


def test_other_files_are_refused(tmp_path):
    whole, path = (SAVED / "version_1.nc").read_bytes(), tmp_path / "fit.nc"
    path.write_bytes(whole[: len(whole) // 2])
    with pytest.raises(InputError, match="damaged"):
        Fit.load(path)
    tree = xr.DataTree(xr.Dataset(attrs={"jaxdist_kind": "fit", "format_version": 99}))
    tree.to_netcdf(tmp_path / "new.nc", engine="h5netcdf")
    with pytest.raises(InputError, match="Upgrade jaxdist"):
        Fit.load(tmp_path / "new.nc")
