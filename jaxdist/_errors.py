"""The one exception and the one warning that users need to know."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_notices: ContextVar[list[str] | None] = ContextVar("notices", default=None)


class InputError(ValueError):
    """Data or settings cannot be used. The message names the cause and the remedy."""


class JaxdistWarning(UserWarning):
    """The work went on, but something was dropped, filled in or is open to doubt."""


def warn(message: str) -> None:
    """Raise a `JaxdistWarning`. The command line prints these in plain words."""
    if (notices := _notices.get()) is not None:
        if message in notices:
            return
        notices.append(message)
    warnings.warn(message, JaxdistWarning, stacklevel=3)


@contextmanager
def noted_warnings() -> Iterator[list[str]]:
    """Keep a list of the warnings, and raise each only once. Nested blocks share one list."""
    outer = _notices.get()
    notices = [] if outer is None else outer
    token = _notices.set(notices)
    try:
        yield notices
    finally:
        _notices.reset(token)
