"""A country's decile shares in the World Bank's Poverty and Inequality Platform."""

import jaxdist

DECILES = {f"{10 * k}-{10 * k + 10}": f"decile{k + 1}" for k in range(10)}


def country_rows(pip, code):
    """The rows of its commonest concept and coverage, with all deciles."""
    rows = pip[pip["country_code"] == code].dropna(subset=list(DECILES.values()))
    kinds = rows["welfare_type"] + rows["reporting_level"]
    return rows[kinds.isin(kinds.mode()[:1])].sort_values("reporting_year")


def table_of(rows):
    changed = rows["survey_comparability"].diff().fillna(0) != 0
    breaks = rows.loc[changed, "reporting_year"].tolist()
    return jaxdist.Table(
        rows, year="reporting_year", variable="income", shares=DECILES, breaks=breaks
    )
