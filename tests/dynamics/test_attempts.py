"""What `fit` does about divergent transitions, when the study leaves the sampler to it."""

import json

import numpy as np
import pytest

import jaxdist
from jaxdist.dynamics import _run


@pytest.fixture
def rates(sparse_study, sparse_fit, monkeypatch):
    """The rate and `resume` of each run, given the rate from which nothing diverges."""

    def tried(calm_from, sampler=None, **options):
        found = []

        def sample(structure, settings, resume, **_):
            found.append((settings.target_accept, resume))
            tree = sparse_fit.posterior.copy(deep=True)
            stats = tree["sample_stats"]
            stats["diverging"] = np.isfinite(stats["lp"]) & (settings.target_accept < calm_from)
            return tree

        monkeypatch.setattr(_run, "sample_posterior", sample)
        jaxdist.fit(sparse_study.replace(sampler=sampler or {}), **options)
        return found

    return tried


def test_steps_are_shortened_once_and_only_after_a_divergence(rates):
    assert rates(0.5) == [(0.8, False)]
    assert rates(1.0) == [(0.8, False), (0.95, False)]


def test_a_stated_rate_or_length_is_kept(rates):
    assert rates(1.0, {"target_accept": 0.7}) == [(0.7, False)]
    assert rates(1.0, {"draws": 100}) == [(0.9, False)]


def test_a_resumed_run_keeps_its_rate_and_a_second_one_starts_afresh(rates, tmp_path):
    np.savez(path := tmp_path / "run.npz", header=json.dumps({"settings": {"target_accept": 0.9}}))
    assert rates(1.0, checkpoint=path, resume=True) == [(0.9, True), (0.95, False)]
