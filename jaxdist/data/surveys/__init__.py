"""Step 3. A survey's tables in; clean waves out."""

from jaxdist.data.surveys._design import design_keys
from jaxdist.data.surveys._options import SurveyOptions
from jaxdist.data.surveys._survey import Survey
from jaxdist.data.surveys._suspects import effective_size, suspects
from jaxdist.data.surveys._wave import Wave

__all__ = ["Survey", "SurveyOptions", "Wave", "design_keys", "effective_size", "suspects"]
