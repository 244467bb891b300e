"""Surveys whose files are recognised by their columns, and what a study should say of each."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from jaxdist.data.formats import plain

_YEAR_OF_FLOWS = {"length": 4, "lag": 0}


@dataclass(frozen=True)
class KnownSurvey:
    """Names are in lower case. Of several alternatives, the first that a file has is taken.

    Attributes:
        marks: A file belongs to the survey if it has all the columns of one of these sets.
        design: For each key of the study file, its column's alternatives.
        columns: For each variable, its alternatives; a tuple is a sum.
        on: The keys on which files with different columns are joined.
        replicates: The first column of replicate weights, and the pattern of all; no pattern if
            they are matched by household.
        quarter: That of the interviews, where the files give only the year.
        windows: Those of a quarterly study.
        checks: What the user should confirm, by key.
    """

    name: str
    marks: tuple[tuple[str, ...], ...]
    design: dict[str, tuple[str, ...]]
    columns: dict[str, tuple[str | tuple[str, ...], ...]]
    on: tuple[str, ...] = ()
    replicates: tuple[str, str | None] = ("", None)
    quarter: int = 3
    windows: dict[str, Any] = field(default_factory=dict)
    checks: dict[str, str] = field(default_factory=dict)


KNOWN = (
    KnownSurvey(
        "scf",
        marks=(("yy1", "y1", "wgt"), ("xx1", "x1", "wgt"), ("wt1b1", "mm1")),
        design={"weight": ("wgt",), "household": ("yy1", "xx1"), "implicate": ("y1", "x1")},
        columns={"income": ("income",), "wealth": ("networth",)},
        replicates=("wt1b1", None),
        windows={"income": "previous_year"},
    ),
    KnownSurvey(
        "hfcs",
        marks=(("sa0100", "sa0010"),),
        design={"weight": ("hw0010",), "household": ("sa0010",), "implicate": ("im0100",)},
        columns={"income": ("di2000",), "wealth": ("dn3001",)},
        on=("sa0100", "sa0010", "im0100"),
        replicates=("wr0001", "wr*"),
        quarter=2,
        windows={"income": "previous_year"},
        checks={
            "windows": "some countries ask about the last twelve months",
            "household": 'ids repeat between countries; choose one, as in keep = { SA0100 = "AT" }',
        },
    ),
    KnownSurvey(
        "shiw",
        marks=(("nquest",),),
        design={"year": ("anno",), "weight": ("pesopop", "peso", "pesofit")},
        columns={"consumption": ("c",), "income": ("y", "y2"), "wealth": ("w",)},
        on=("nquest", "anno"),
        quarter=4,
        windows={"consumption": _YEAR_OF_FLOWS, "income": _YEAR_OF_FLOWS},
    ),
    KnownSurvey(
        "cex",
        marks=(("newid", "finlwt21"),),
        design={"year": ("qintrvyr",), "month": ("qintrvmo",), "weight": ("finlwt21",)},
        columns={"consumption": (("totexppq", "totexpcq"),), "income": ("fincbtxm", "fincbtax")},
        windows={"consumption": {"length": 1, "lag": 1}, "income": {"length": 4, "lag": 1}},
        checks={
            "columns": "spending is for three months, and income for twelve",
            "windows": "both end in the month before the interview",
        },
    ),
)


def known_survey(header: Sequence[str]) -> KnownSurvey | None:
    names = {*map(plain, header)}
    return next((one for one in KNOWN if any(names >= set(own) for own in one.marks)), None)
