"""Limits on a study's size. They lie above real use, and are checked before allocating."""

MOST_VARIABLES = 4
MOST_PERIODS = 3_000
MOST_LAGS = 48
MOST_STACKED_COLUMNS = 20_000
FIRST_YEAR = 1500
LAST_YEAR = 2500
