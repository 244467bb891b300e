"""Other ways to compute the likelihood of `_paper_size`."""

import _paper_size as paper
import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import cho_solve
from statsmodels.tsa.statespace import kalman_filter as sm


def cholesky_scan(parameters, inputs, data):
    """The information filter on the same reduced data, with two library factorisations a period."""
    model, measured = paper.dynamics(parameters, inputs), data.information(parameters.scales)
    a, eye = model.transition, jnp.eye(len(model.transition))

    def step(predicted, period):
        (mean, cov), (intercept, precision, score) = predicted, period
        mean, root = mean + intercept, jnp.linalg.cholesky(cov)
        inner = jnp.linalg.cholesky(eye + root.T @ precision @ root)
        cov, surprise = root @ cho_solve((inner, True), root.T), score - precision @ mean
        fit = mean @ (score + surprise) + surprise @ cov @ surprise
        following = a @ (mean + cov @ surprise), a @ cov @ a.T + model.shock_cov
        return following, fit / 2 - jnp.log(jnp.diagonal(inner)).sum()

    periods = model.intercept, measured.precision[0].dense(), measured.score
    _, terms = jax.lax.scan(step, (0 * eye[0], jnp.asarray(model.initial_cov)), periods)
    return terms.sum() + measured.constant


def statsmodels_modes(problem):
    """The two modes that suit many measurements. The conventional filter is slower than both."""
    modes = {
        "statsmodels, collapsed": sm.FILTER_CONVENTIONAL | sm.FILTER_COLLAPSED,
        "statsmodels, univariate": sm.FILTER_UNIVARIATE,
    }
    return {
        name: paper.statsmodels_filter(problem, filter_method=mode).loglike
        for name, mode in modes.items()
    }


def statsmodels_reduced_modes(problem):
    def call(mode):
        peer, constant = paper.statsmodels_reduced(problem, filter_method=mode)
        return lambda: peer.loglike() + constant

    return {
        "statsmodels on reduced data": call(sm.FILTER_CONVENTIONAL),
        "statsmodels on reduced data, univariate": call(sm.FILTER_UNIVARIATE),
    }


def dynamax_reduced(problem):
    """dynamax has no missing values, so it gets the reduced data too."""
    try:
        from dynamax.linear_gaussian_ssm import inference
    except ImportError as error:
        print(f"dynamax is left out: {error}")
        return {}
    design, y, constant = paper.square_root_form(problem)
    model, eye = paper.dynamics(problem.parameters, problem.inputs), np.eye(y.shape[1])
    parameters = inference.make_lgssm_params(
        *(model.intercept[0], model.initial_cov, model.transition, model.shock_cov, design, eye),
        dynamics_bias=model.intercept,
    )
    parameters, y = jax.device_put((parameters, y))
    value = jax.jit(lambda p: inference.lgssm_filter(p, y).marginal_loglik + constant)
    return {"dynamax on reduced data": lambda: value(parameters)}
