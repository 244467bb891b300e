"""Step 2. Measurements in; loadings, the posterior and drawn paths out."""

from jaxdist.dynamics.model._arrangement import measurement_of
from jaxdist.dynamics.model._density import ModelData, Offsets, law_of_motion, model
from jaxdist.dynamics.model._estimation import (
    DIMS,
    Estimate,
    finish,
    labels_of,
    sample_posterior,
    thinned,
)
from jaxdist.dynamics.model._loadings import Factors
from jaxdist.dynamics.model._pass_through import PassThrough
from jaxdist.dynamics.model._predictive import from_prior, wave_densities
from jaxdist.dynamics.model._remainder import PARTS, Design, Remainder, Weights, mirrored
from jaxdist.dynamics.model._split import Channels
from jaxdist.dynamics.model._structure import Structure, prepare
from jaxdist.dynamics.model._trends import Clocks, detrended, outside

__all__ = [
    "DIMS",
    "PARTS",
    "Channels",
    "Clocks",
    "Design",
    "Estimate",
    "Factors",
    "ModelData",
    "Offsets",
    "PassThrough",
    "Remainder",
    "Structure",
    "Weights",
    "detrended",
    "finish",
    "from_prior",
    "labels_of",
    "law_of_motion",
    "measurement_of",
    "mirrored",
    "model",
    "outside",
    "prepare",
    "sample_posterior",
    "thinned",
    "wave_densities",
]
