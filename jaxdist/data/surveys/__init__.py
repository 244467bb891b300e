"""Step 3. A survey's tables in; clean waves out."""

from jaxdist.data.surveys._options import (
    REST,
    Rule,
    Sum,
    SurveyOptions,
    names_a_file,
    refuse_repeats,
    terms_of,
)
from jaxdist.data.surveys._row_filter import kept_rows
from jaxdist.data.surveys._survey import Survey
from jaxdist.data.surveys._suspects import effective_size, suspects
from jaxdist.data.surveys._wave import Wave

__all__ = [
    "REST",
    "Rule",
    "Sum",
    "Survey",
    "SurveyOptions",
    "Wave",
    "effective_size",
    "kept_rows",
    "names_a_file",
    "refuse_repeats",
    "suspects",
    "terms_of",
]
