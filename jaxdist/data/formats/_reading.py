"""The keys that settle how a file is read, where the file itself leaves doubt."""

import codecs
import re
from typing import Literal

from pydantic import PositiveInt, field_validator

from jaxdist.data._settings import Settings


class Reading(Settings):
    """Each is detected unless given."""

    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    header_row: PositiveInt | None = None
    sheet: str | PositiveInt | None = None
    member: str | None = None
    labels: Literal["check", "ignore"] = "check"

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, text: str | None) -> str | None:
        if text is not None and not re.fullmatch(r"[\t !#-~]", text):
            raise ValueError('give one character, such as ";" or "\\t"')
        return text

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except LookupError:
            raise ValueError(f'{name!r} is not an encoding, such as "utf-8" or "cp1252"') from None
        return "utf-8-sig" if name and codecs.lookup(name).name == "utf-8" else name
