"""The parts of a saved functional VAR. Their names are its format."""

from typing import Any

import numpy as np
import pandas as pd
from xarray import Variable

from jaxdist.bases import Asinh, LogSpline
from jaxdist.fvar._cross_sections._compression import Block
from jaxdist.fvar._settings import Model, Treatment
from jaxdist.fvar._var._posterior import ReducedForm
from jaxdist.fvar._var._sampling import Draws
from jaxdist.fvar._var._selection import System, system_of


def parts_of(system: System, model: Model, draws: Draws, impact: np.ndarray) -> dict[str, Any]:
    intercept, slopes, chol = map(np.asarray, draws.form)
    return {
        "settings": model.model_dump_json(include=set(Model.model_fields)),
        "series": system.series,
        "lags": system.prior.lags,
        "grid_places": system.choice.tolist(),
        "densities": {f"density_{k}": _block_parts(own) for k, own in enumerate(system.blocks)},
        "draws": {
            "intercept": Variable(("identified", "equation"), intercept),
            "slopes": Variable(("identified", "equation", "regressor"), slopes),
            "error_root": Variable(("identified", "equation", "error"), chol),
            "impact": Variable(("identified", "equation", "shock"), impact),
            "completed": Variable(("completion", "period", "equation"), draws.series),
        },
    }


def _block_parts(block: Block) -> dict[str, Any]:
    return {
        "name": block.name,
        "spline": [block.basis.knots, block.basis.support, block.basis.linear],
        "treatment": block.treatment.model_dump_json(include=set(Treatment.model_fields)),
        "centre": Variable("term", block.centre),
        "loadings": Variable(("score", "term"), block.loadings),
        "precision": Variable(("period", "score", "other_score"), block.precision),
        "log_evidence": Variable("period", block.log_evidence),
        "scores": block.scores,
        "shares": block.shares,
        "histograms": block.histograms,
    }


def from_parts(parts: dict[str, Any]) -> tuple[System, Model, Draws, np.ndarray]:
    model, drawn, own = (
        Model.model_validate_json(parts["settings"]),
        parts["draws"],
        parts["densities"],
    )
    blocks = [_block(own[f"density_{k}"]) for k in range(len(own))]
    series: pd.DataFrame = parts["series"]
    table = series.drop(columns=[name for block in blocks for name in block.scores])
    system = system_of(table, blocks, parts["lags"], model)
    form = ReducedForm(drawn["intercept"], drawn["slopes"], drawn["error_root"])
    system = system._replace(choice=np.array(parts["grid_places"]))
    return system, model, Draws(form, drawn["completed"]), drawn["impact"]


def _block(parts: dict[str, Any]) -> Block:
    treatment = Treatment.model_validate_json(parts.pop("treatment"))
    transform = Asinh(treatment.curvature, treatment.stretch)
    basis = LogSpline(*parts.pop("spline"))
    return Block(basis=basis, transform=transform, treatment=treatment, **parts)
