"""US income and wealth: the Survey of Consumer Finances, and the national balance sheet."""

from collections.abc import Mapping
from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd

from jaxdist.data import (
    SeriesOptions,
    column_names,
    read_groups,
    read_series,
    read_table,
    write_bytes,
    write_csv,
)
from jaxdist.examples._download import Remote

_BOARD = "https://www.federalreserve.gov"
_FRED = "https://fred.stlouisfed.org/graph/fredgraph.csv?id="
_YEARS = range(1989, 2023, 3)
_PARTS = ["houses", "oresre", "nnresre", "equity", "bus", "mrthel", "resdbt"]
_PARTS += ["othloc", "ccbal", "install", "odebt"]
_BALANCE_SHEET = {
    "real_estate": "HNOREMV",
    "equities": "BOGZ1LM153064475Q",
    "noncorporate_business": "BOGZ1LM152090205Q",
    "mortgages": "HMLBSHNO",
    "consumer_credit": "CCLBSHNO",
    "net_worth": "TNWBSHNO",
}
_SERIES = _BALANCE_SHEET | {"income": "DPI", "prices": "PCECTPI", "households": "TTLHH"}
_BASE_YEAR = "2022"


def _wave(path: Path) -> pd.DataFrame:
    ids = (
        ["xx1", "x1"]
        if "xx1" in map(str.lower, column_names(path, SeriesOptions()))
        else ["yy1", "y1"]
    )
    rows = read_table(path, [*ids, "wgt", "income", "networth", *_PARTS])
    return rows.rename(columns=dict(zip(ids, ["household", "implicate"], strict=True)))


def _series(path: Path) -> pd.Series:
    series = read_series(path, SeriesOptions(), path.name)
    return series.table(series.frequency).iloc[:, 0].dropna()


def _accounts(path: Path) -> pd.DataFrame:
    return read_groups(read_table(path, member="dfa-networth-levels.csv"))


US_FILES = [
    *(Remote(f"scfp{y}s.zip", f"{_BOARD}/econres/files/scfp{y}s.zip", _wave, 90) for y in _YEARS),
    *(Remote(f"{code}.csv", _FRED + code, _series, 1) for code in _SERIES.values()),
    Remote("dfa.zip", f"{_BOARD}/releases/z1/dataviz/download/zips/dfa.zip", _accounts, 1),
]


def write_us(data: Mapping[str, pd.DataFrame | pd.Series], folder: Path) -> None:
    """Write study.toml and its data, from the contents of `US_FILES` by name."""
    waves = pd.concat(data[f"scfp{year}s.zip"].assign(year=year) for year in _YEARS)
    (folder / "data").mkdir()
    waves.to_parquet(folder / "data" / "scf.parquet", index=False)
    series = _national({name: data[f"{code}.csv"] for name, code in _SERIES.items()})
    write_csv(series.reset_index(names="period"), folder / "data" / "national.csv")
    write_csv(data["dfa.zip"].reset_index(), folder / "data" / "dfa.csv")
    study = resources.files(__package__).joinpath("us.toml").read_text(encoding="utf-8")
    write_bytes(study.replace("LAST", str(series.index[-1])).encode(), folder / "study.toml")


def _national(series: dict[str, pd.Series]) -> pd.DataFrame:
    """The balance sheet in billions, and means per household in dollars of the base year."""
    count = series.pop("households")
    table = pd.DataFrame(series).loc[str(_YEARS[0]) :].dropna()
    # FRED gives some series in millions and some in billions. Each is of the order of income.
    sheet = table[list(_BALANCE_SHEET)]
    sheet = sheet / 1000 ** (np.log10(sheet.div(table["income"], axis=0).median()) / 3).round()
    # Households are counted in March, in thousands. The latest growth carries the count onwards.
    quarters, logs = 4 * count.index.asi8, np.log(1e3 * count.to_numpy())
    beyond = np.maximum(table.index.asi8 - quarters[-1], 0) * (logs[-1] - logs[-6]) / 20
    households = np.exp(np.interp(table.index.asi8, quarters, logs) + beyond)
    real = 1e9 * table["prices"].loc[_BASE_YEAR].mean() / table["prices"] / households
    return sheet.assign(
        mean_income=table["income"] * real,
        mean_wealth=sheet["net_worth"] * real,
        households=households.round(),
    )
