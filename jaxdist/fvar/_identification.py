"""Structural shocks: uₜ = chol · q · εₜ for a unit vector q, and the responses to them.

A Cholesky shock takes one column, and the first instrument's is the internal-instrument shock. Sign
restrictions rotate the columns that remain: the instruments' for a shock that restricts an
instrument, and the others' for any other. The rotation is uniform over those that meet the signs.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxdist._errors import InputError, warn
from jaxdist.fvar._settings import Shock
from jaxdist.fvar._var._posterior import ReducedForm

_DRAWS_AT_ONCE = 50
_MOST_TRIES_AT_ONCE = 256


class _Restriction(NamedTuple):
    shock: int
    series: int
    horizon: int
    sign: int
    text: str


def propagate(
    slopes: Float[np.ndarray, "draws n n*lags"],
    impact: Float[np.ndarray, "draws n shocks"],
    horizon: int,
) -> Float[np.ndarray, "draws horizon+1 n shocks"]:
    """The deviation from the path without a shock, at horizons 0 to `horizon`."""
    draws, n, states = slopes.shape
    path = np.zeros((draws, (horizon + 1) * n + states, impact.shape[-1]))  # latest first
    path[:, horizon * n : (horizon + 1) * n] = impact
    for start in range(horizon * n, 0, -n):
        path[:, start - n : start] = slopes @ path[:, start : start + states]
    return path[:, : (horizon + 1) * n].reshape(draws, horizon + 1, n, -1)[:, ::-1]


def rotation_groups(
    shocks: dict[str, Shock], names: list[str], instruments: int
) -> list[tuple[list[str], list[int]]]:
    """The sign-restricted shocks that are rotated together, and the columns that they rotate."""
    taken = {shock.cholesky for shock in shocks.values()}
    groups = []
    for inside, columns in [(True, range(instruments)), (False, range(instruments, len(names)))]:
        free = [column for column in columns if names[column] not in taken]
        members = [
            name
            for name, shock in shocks.items()
            if shock.signs and inside == bool(set(shock.signs) & set(names[:instruments]))
        ]
        if len(members) > len(free):
            raise InputError(
                f"The shocks {', '.join(members)} need {len(members)} "
                f"{'instruments' if inside else 'series'} that no Cholesky shock uses, but there "
                f"are {len(free)}. Drop a shock."
            )
        if members:
            groups.append((members, free))
    return groups


def identify(
    rng: np.random.Generator,
    form: ReducedForm,
    shocks: dict[str, Shock],
    names: list[str],
    instruments: int,
    rotations: int,
) -> Float[np.ndarray, "draws n shocks"]:
    """Each shock's impact on each series. A draw for which no rotation is found has NaN."""
    chol, slopes = np.asarray(form.chol), np.asarray(form.slopes)
    impact = {n: chol[..., names.index(s.cholesky)] for n, s in shocks.items() if s.cholesky}
    for members, columns in rotation_groups(shocks, names, instruments):
        restrictions = [
            _Restriction(k, names.index(series), h, int(f"{sign}1"), text)
            for k, name in enumerate(members)
            for h in shocks[name].horizons
            for series, sign in shocks[name].signs.items()
            for text in [f"{series} {sign} at horizon {h} for the shock {name}"]
        ]
        paths = propagate(slopes, chol[..., columns], max(r.horizon for r in restrictions))
        rows = np.stack([r.sign * paths[:, r.horizon, r.series] for r in restrictions], axis=1)
        rotated = chol[..., columns] @ _rotate(rng, rows, restrictions, rotations)
        impact |= dict(zip(members, np.moveaxis(rotated, -1, 0), strict=True))
    for name, shock in shocks.items():
        for series, size in shock.impact.items():
            unscaled = impact[name][:, [names.index(series)]]
            if (unscaled == 0).any():
                raise InputError(
                    f"The shock {name} cannot move {series} on impact, because {series} is "
                    "ordered before it. Scale the shock by another series."
                )
            impact[name] = impact[name] * size / unscaled
    return np.stack([impact[name] for name in shocks], axis=-1)


def _rotate(
    rng: np.random.Generator,
    rows: Float[np.ndarray, "draws restrictions columns"],
    restrictions: list[_Restriction],
    rotations: int,
) -> Float[np.ndarray, "draws columns shocks"]:
    """For each draw, the first random orthonormal q with row · q > 0 for every restriction."""
    owner = np.array([restriction.shock for restriction in restrictions])
    leads = np.unique(owner, return_index=True)[1]
    found = np.full((len(rows), rows.shape[-1], len(leads)), np.nan)
    furthest = np.zeros(len(rows), dtype=int)  # how many restrictions in a row any try has met
    for start in range(0, len(rows), _DRAWS_AT_ONCE):
        stop = min(start + _DRAWS_AT_ONCE, len(rows))
        pending, tried = np.arange(start, stop), 0
        while len(pending) and tried < rotations:
            tries = min(max(tried, 4), _MOST_TRIES_AT_ONCE, rotations - tried)
            q = np.linalg.qr(rng.normal(size=(len(pending), tries, *found.shape[1:])))[0]
            values = np.einsum("drc,dtcr->dtr", rows[pending], q[..., owner])
            flips = np.sign(values[..., leads])  # q and −q are equally likely
            met = (values * flips[..., owner] > 0).cumprod(axis=-1).sum(axis=-1)
            furthest[pending] = np.maximum(furthest[pending], met.max(axis=1))
            done = np.flatnonzero(met.max(axis=1) == len(owner))
            found[pending[done]] = (q * flips[..., None, :])[done, met[done].argmax(axis=1)]
            pending, tried = np.delete(pending, done), tried + tries
        failed = furthest[:stop][furthest[:stop] < len(owner)]
        if len(failed):
            fault = (
                f"In {len(failed)} of {stop} draws, none of {rotations:,} rotations met the "
                f"restriction {restrictions[np.bincount(failed).argmax()].text} together with "
                "those before it."
            )
            if len(failed) > 0.9 * stop:
                raise InputError(f"{fault} Drop or reverse it, or raise `rotations`.")
    if len(failed):
        warn(f"{fault} The responses leave those draws out.")
    return found
