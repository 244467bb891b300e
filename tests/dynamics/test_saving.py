from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

from jaxdist import Fit, InputError

SAVED = Path(__file__).parent / "saved"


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


def test_format_version_1_opens():
    """The two files were written together, and must never be written again."""
    fit, then = Fit.load(SAVED / "version_1.nc"), pd.read_csv(SAVED / "version_1.csv")
    now = (
        fit.series().astype({"period": str}).merge(then, on=list(then)[:6], suffixes=("", "_then"))
    )
    assert len(now) == len(then)
    # Random draws may differ between versions of NumPy and LAPACK.
    assert ((now["estimate"] - now["estimate_then"]).abs() <= now.eval("upper - lower") / 2).all()
    assert fit.households(2)["weight"].sum() > 0 and fit.convergence.table.size


def test_other_files_are_refused(tmp_path):
    whole, path = (SAVED / "version_1.nc").read_bytes(), tmp_path / "fit.nc"
    path.write_bytes(whole[: len(whole) // 2])
    with pytest.raises(InputError, match="damaged"):
        Fit.load(path)
    tree = xr.DataTree(xr.Dataset(attrs={"jaxdist_kind": "fit", "format_version": 99}))
    tree.to_netcdf(tmp_path / "new.nc", engine="h5netcdf")
    with pytest.raises(InputError, match="Upgrade jaxdist"):
        Fit.load(tmp_path / "new.nc")
