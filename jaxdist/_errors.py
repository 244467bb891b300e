"""The one exception and the one warning that users need to know."""

import warnings


class InputError(ValueError):
    """Data or settings cannot be used. The message names the cause and the remedy."""


class JaxdistWarning(UserWarning):
    """The work went on, but something was dropped, filled in or is open to doubt."""


def warn(message: str) -> None:
    """Raise a `JaxdistWarning`. The command line prints these in plain words."""
    warnings.warn(message, JaxdistWarning, stacklevel=3)
