"""Tables as people read them, alike in a terminal, a notebook and a report."""

import html

import pandas as pd


def cell(value: object) -> str:
    """A number to four significant digits, and anything else as it is."""
    if isinstance(value, float):
        return "" if pd.isna(value) else f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.4g}"
    return str(value)


def text_table(frame: pd.DataFrame) -> str:
    """The columns of a data frame, for a terminal."""
    return frame.map(cell).to_string(index=False, max_rows=40)


def html_table(frame: pd.DataFrame) -> str:
    """The columns of a data frame, with all text escaped and numbers aligned to the right."""
    sides = ["right" if pd.api.types.is_numeric_dtype(kind) else "left" for kind in frame.dtypes]

    def row(tag: str, values: tuple) -> str:
        cells = (
            f'<{tag} style="text-align: {side}">{html.escape(cell(value))}</{tag}>'
            for side, value in zip(sides, values, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    body = (row("td", values) for values in frame.itertuples(index=False, name=None))
    return "\n".join(["<table>", row("th", tuple(frame.columns)), *body, "</table>"])
