"""Series in; the chosen lags and prior out, with posterior draws of the VAR."""
