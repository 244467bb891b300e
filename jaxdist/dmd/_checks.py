"""Checks of settings, and the wording that their messages share."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np
from jaxtyping import Float

from jaxdist._errors import InputError

_MOST_NUMBERS = 100_000_000
_LONGEST_HORIZON = 10_000
_SINGULAR = 1e-12
_UNIT_ROOT = 1 - 1e-9


def check_count(name: str, value: object, least: int, most: int | None = None) -> None:
    """Refuse anything but a whole number in range."""
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not whole or not least <= int(value) <= (np.inf if most is None else most):  # type: ignore[call-overload]
        span = f"of at least {least}" if most is None else f"from {least} to {most:,}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}.")


def check_horizon(horizon: int, least: int = 1) -> None:
    """Refuse a horizon that is negative or absurd."""
    check_count("horizon", horizon, least, _LONGEST_HORIZON)


def check_size(what: str, numbers: int, remedy: str) -> None:
    """Refuse a result too large for memory, before it is allocated."""
    if numbers > _MOST_NUMBERS:
        raise InputError(f"{what} would take {8 * numbers / 1e9:,.1f} GB. {remedy}")


def is_stable(roots: np.ndarray) -> bool:
    """Whether every eigenvalue is inside the unit circle."""
    return bool(abs(roots).max() < _UNIT_ROOT)


def check_stable(roots: np.ndarray, what: str) -> None:
    """Refuse to compute what exists only for a stationary model."""
    if not is_stable(roots):
        raise InputError(
            f"{what} needs a stationary model, but mode 1 has modulus {abs(roots).max():.4g}. "
            "Fit growth rates instead of levels, or lower the rank."
        )


def is_definite(cov: Float[np.ndarray, "n n"], scale: float = 0.0) -> bool:
    """Whether a covariance is positive definite beyond rounding error, at its own or this scale."""
    values = np.linalg.eigvalsh(cov)
    return bool(values[0] > _SINGULAR * max(values[-1], scale))


def some(names: Sequence[object], most: int = 5) -> str:
    """The first few names, and how many are left."""
    shown = ", ".join(str(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
