"""Finding a table's header, and the user's columns in it."""

import unicodedata
from collections.abc import Sequence

from jaxdist._errors import InputError
from jaxdist.data._messages import suggestion


def plain(name: object) -> str:
    """A name without regard to case, padding or the way its accents are encoded."""
    text = unicodedata.normalize("NFKC", str(name)).replace("\ufeff", "").replace("\u200b", "")
    return " ".join(text.split()).casefold()


def positions(header: Sequence[str], wanted: Sequence[str], label: str) -> list[int]:
    """Where each wanted column stands. An exact match goes before one that ignores case."""
    places: dict[str, list[int]] = {}
    for place, name in enumerate(header):
        places.setdefault(plain(name), []).append(place)
    found = []
    for name in wanted:
        alike = places.get(plain(name), [])
        matches = [place for place in alike if header[place] == name] or alike
        if not matches:
            raise InputError(f"{label} has no column {name!r}. {suggestion(name, header)}")
        if len(matches) > 1:
            raise InputError(f"{label} has {len(matches)} columns called {name!r}. Rename one.")
        found.append(matches[0])
    return found
