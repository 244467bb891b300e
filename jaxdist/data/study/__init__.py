"""Step 5. Surveys and series in; a checked study out. Also reads and drafts study files."""

from jaxdist.data.study._draft import draft_study
from jaxdist.data.study._study import Study

__all__ = ["Study", "draft_study"]
