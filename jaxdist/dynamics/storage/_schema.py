"""The variables of a saved fit: their dimensions, and the description that the file gives them.

These names are the format. To change one, raise the version and migrate.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from jaxdist.dynamics.model import DIMS

Schema = Mapping[str, tuple[str, str]]

PARAMETERS = {
    "transition": "A: how the factors' cycles depend on those of the period before",
    "input_effects": "B: how the inputs move the cycles",
    "shock_cov": "The covariance of the cycles' own shocks",
    "initial_variance": "The cycles' variances in the first period",
    "drift_variance": "The variance of a drift's step",
    "measurement_scale": "s: a factor on the sampling variance",
    "source_error": "psi: the standard deviation of a wave's own error along the loadings",
    "lasting_error": "The standard deviation of a table's lasting error along the loadings",
    "table_response": "How far a table follows each cycle; one is as far as the surveys",
}
ESTIMATE: Schema = {
    **{name: (" ".join(["path", *DIMS[name]]), text) for name, text in PARAMETERS.items()},
    "states": ("path time state", "Drawn paths of the factors' cycles and drifts"),
    "levels": ("path any_channel", "The level of each channel, in the order of the series"),
    "slopes": ("path any_channel", "Each channel's weight on its series' own clock"),
    "trends": ("path block any_clock factor", "Each factor's weights on a block's shared clocks"),
    "pass_through": ("path component", "beta: how far each component's series passes through"),
    "expected": ("component", "The first estimate of beta, at which readings and values are held"),
    "pull": ("component", "The slope of the remainders' log density in beta"),
    "stiffness": ("component other_component", "Its curvature"),
    "component_logs": ("time component", "The log of the series that each component follows"),
    "component_changes": ("time component", "What a counterfactual adds to those logs"),
    "inputs": ("time input", "The inputs made from the aggregates, or from a counterfactual's"),
    "fitted_inputs": ("time input", "The inputs under which the waves were observed"),
    "blend": ("input driver", "Weights that turn inputs into drivers, before they are cumulated"),
    "innovations": ("factor", "The share of a component's variance that is new in each wave"),
    "means": ("variable period", "The anchors: each variable's mean, or one"),
    "households": ("period", "The number of households, or one"),
    "notices": ("notice", "The warnings raised while fitting"),
}
TABLE: Schema = {
    "lower": ("column", "The cap below which a series' values count as outliers"),
    "upper": ("column", "The cap above which they do"),
    "center": ("lagged_column", "The mean of each series at each lag"),
    "weights": ("lagged_column table_input", "Weights that turn centred series into inputs"),
}
BLOCK: Schema = {
    "loadings": ("coefficient factor", "Gamma: the change that a unit of each factor brings"),
    "shared_clocks": ("time clock", "The shared trend's line, then its bends"),
    "own_clocks": ("series time", "Each series' own line"),
    "onward_clocks": ("side time", "What the line would add before and after the waves"),
    "drivers": ("time regressor", "The remainder's regressors: the last of states and drivers"),
    "centres": ("series centre_time coefficient", "The prior mean, by period or for all periods"),
    "root": ("coefficient coordinate", "Turns coordinates, once reflected, into coefficients"),
    "root_diagonal": ("coordinate", "Turns coordinates, once reflected, into coefficients"),
    "mirrors": ("mirror coordinate", "Unit normals that reflect the loadings onto axes"),
    "values": ("any_wave coordinate", "The coordinates of every series' waves, less the centre"),
    "known": ("component any_wave coordinate", "What a unit of each beta adds to the values"),
    "bundles": ("coordinate", "The bundle whose variances a coordinate has; -1 along the loadings"),
    "noise": ("bundle any_wave", "The sampling variance; infinite where it is not measured"),
    "errors": ("bundle series", "The variance of a wave's own error"),
    "variances": ("bundle part", "The variance of each part of the remainder"),
}
SERIES: Schema = {
    "dates": ("wave", "The period of the interviews, counted from the first of 1970"),
    "windows": ("wave end", "The first and last period that a wave averages, counted likewise"),
    "sizes": ("wave", "Kish's effective number of households"),
    "coefficients": ("wave coefficient", "The wave's quantile function or copula in the basis"),
    "detail": ("cell", "What the basis misses of the average shape; last variable fastest"),
    "direct": ("wave statistic", "Statistics straight from the microdata"),
    "direct_sd": ("wave statistic", "Their standard errors"),
    "zeros": ("end", "The start and stop of the cells that hold zero in every wave"),
    "design": ("channel factor", "The mix of factors that each channel reads"),
    "readings": ("wave channel", "The channels' readings"),
    "known_readings": ("component wave channel", "What a unit of each beta adds to them"),
    "channel_noise": ("channel", "Their sampling variance at a size of one"),
    "rest": ("term", "(a, b): the remainder adds -(a / s + b ln s) / 2 to the log density"),
}
PUBLISHED: Schema = {
    "kinds": ("entry", "What each of a table's entries is: a share, mean, percentile or gini"),
    "ranks": ("entry end", "The ranks between which it lies, from 0 to 1"),
    "row_windows": ("row end", "The periods of each row, if the table stands in for a survey"),
    "unresolved": (
        "row shape curve_coefficient",
        "A root of the covariance that each such row leaves",
    ),
}
TIE: Schema = {
    "reference": ("base_coefficient", "The survey's coefficients under the table's concept"),
    "reading": ("base_coefficient coefficient", "How the table's values depend on them"),
    "gain": ("base_coefficient coefficient", "How they follow a change in those values"),
}
PORTFOLIO: Schema = {
    "window": ("end", "The first and last period to which the variable refers"),
    "holdings": ("by moment part cell", "Parts of the total by rank, then their standard errors"),
}
EXPOSURE: Schema = {
    "slope": ("part coefficient", "The derivative in the log of each component's series"),
    "bend": ("part other_part coefficient", "The second derivative"),
}


def described(
    schema: Schema, arrays: Mapping[str, Any], coords: Mapping[str, Any], **attrs: Any
) -> xr.Dataset:
    """The arrays with their dimensions and descriptions. Labels are kept as text."""
    variables = {}
    for name, array in arrays.items():
        dims, description = schema[name]
        variables[name] = xr.Variable(dims.split(), np.asarray(array), {"description": description})
        if variables[name].size > 256 and variables[name].dtype.kind in "fi":
            variables[name].encoding = {"zlib": True, "complevel": 1}
    labels = {name: np.array(list(map(str, own)), str) for name, own in coords.items()}
    return xr.Dataset(variables, labels, attrs)
