"""Step 3. A survey's tables in; clean waves out."""

from jaxdist.data.surveys._options import SurveyOptions, names_a_file
from jaxdist.data.surveys._survey import Survey
from jaxdist.data.surveys._suspects import effective_size, suspects
from jaxdist.data.surveys._wave import Wave

__all__ = ["Survey", "SurveyOptions", "Wave", "effective_size", "names_a_file", "suspects"]
