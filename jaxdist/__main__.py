"""`python -m jaxdist` runs the command line."""

from jaxdist.cli import main

main()
