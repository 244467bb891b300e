"""Microdata in; a log-spline density for each period out, and the few series that describe it."""
