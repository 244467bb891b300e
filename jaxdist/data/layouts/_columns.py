"""What a column of a table of time series is for, going by its name."""

import re

from jaxdist.data.formats import plain

_ROLES = {
    "date": r"(sas|observation |obs |ref )?date|(time )?period|time|year|quarter|month",
    "value": r"(obs |obs|observation |data)?value|valeur|wert",
    # Notes on single observations, which neither name a series nor are one.
    "attribute": (
        r"(.* )?(flags?|status|footnotes?|notes?|comments?|decimals|freq|frequency)( .*)?"
        r"|last update|unit mult(iplier)?|base per(iod)?|time format|realtime (start|end)"
        r"|action|obs (conf|com|pre break)|(unit|scalar) (id|factor)"
    ),
    "key": r"(.* )?(id|identifier|code|key|cdid|mnemonic)|time period",
}


def bare_name(name: object) -> str:
    """A name without the label that SDMX puts after it, as in "OBS_VALUE: Observation value"."""
    return plain(re.sub(r"[_-]", " ", str(name).partition(":")[0]))


def has_role(name: object, role: str) -> bool:
    return bool(re.fullmatch(_ROLES[role], bare_name(name)))


def is_unnamed(name: object) -> bool:
    return bool(re.fullmatch(r"column \d+|unnamed: \d+", plain(name)))
