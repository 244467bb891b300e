"""A result in; its folder of tables, figures, report.html and fit.nc out. A module a method."""
