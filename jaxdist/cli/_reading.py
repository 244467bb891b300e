"""The `--read KEY=VALUE` option, for files whose form cannot be detected."""

from typing import Any

from jaxdist._errors import InputError

_KEYS = ("decimal", "delimiter", "encoding", "header_row", "labels", "member", "sheet")


def reading(settings: list[str] | None, *more_keys: str) -> dict[str, Any]:
    """The options for `jaxdist.data.read_table`, and any others that a command takes."""
    options: dict[str, Any] = {}
    keys = (*_KEYS, *more_keys)
    for setting in settings or []:
        key, _, value = setting.partition("=")
        if key not in keys or not value:
            raise InputError(f"--read is {setting!r}. Give KEY=VALUE, for {', '.join(keys)}.")
        options[key] = int(value) if key == "header_row" and value.isdecimal() else value
    return options
