"""Step 2. Measurements in; loadings, the posterior and drawn paths out."""

from jaxdist.dynamics.model._background import Background, Design
from jaxdist.dynamics.model._cycles import hp_trend
from jaxdist.dynamics.model._density import ModelData, law_of_motion, model
from jaxdist.dynamics.model._estimation import (
    Estimate,
    Structure,
    detrended,
    finish,
    prepare,
    sample_posterior,
    scale_name,
    thinned,
)
from jaxdist.dynamics.model._loadings import Factors
from jaxdist.dynamics.model._priors import PriorFacts

__all__ = [
    "Background",
    "Design",
    "Estimate",
    "Factors",
    "ModelData",
    "PriorFacts",
    "Structure",
    "detrended",
    "finish",
    "hp_trend",
    "law_of_motion",
    "model",
    "prepare",
    "sample_posterior",
    "scale_name",
    "thinned",
]
