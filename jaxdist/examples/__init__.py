"""Ready studies of public data. Addresses in; a folder with the data and a study file out."""

from jaxdist.examples._download import Remote, fetch
from jaxdist.examples._us import US_FILES, write_us

__all__ = ["US_FILES", "Remote", "fetch", "write_us"]
