"""report.html: one page that needs no other file, for any method."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from jaxdist._display import html_table
from jaxdist._errors import noted_warnings
from jaxdist.data import SAVED_NAME, Reportable, write_bytes
from jaxdist.report._style import png


class Picture(NamedTuple):
    """`name` is the path of its file within the results, without the suffix."""

    name: str
    caption: str
    figure: Figure


class Listing(NamedTuple):
    """A table, and the words above it."""

    caption: str
    table: pd.DataFrame


Sections = dict[str, list[Picture | Listing]]


class Page(NamedTuple):
    """`passed` and `notices` are sentences to show in green and in orange."""

    title: str
    lead: str
    sections: Sections
    notices: Sequence[str] = ()
    passed: Sequence[str] = ()


def write_report(result: Reportable, title: str, sections: Sections, folder: Path) -> None:
    """Write a page that opens with the result's summary and the warnings so far, and save it."""
    summary: Sections = {"Summary": [Listing(result._headline(), result.summary())]}
    with noted_warnings() as notices:
        write_page(Page(title, "", summary | sections, notices), folder)
    result.save(folder / SAVED_NAME)


def figures_of(page: Page) -> list[Figure]:
    return [own.figure for items in page.sections.values() for own in items if type(own) is Picture]


def write_page(page: Page, folder: Path, pictures: Sequence[bytes] | None = None) -> None:
    """Write each picture, and report.html. Every name and message is escaped, and stays text.

    `pictures` holds the `figures_of` the page as PNGs, if they have been drawn already.
    """
    figures = figures_of(page)
    drawn = dict(zip(figures, pictures or map(png, figures), strict=True))

    def saved(picture: Picture) -> str:
        write_bytes(data := drawn[picture.figure], folder / f"{picture.name}.png")
        return "data:image/png;base64," + base64.b64encode(data).decode()

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("jaxdist.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    text = environment.get_template("report.html").render(page=page, saved=saved, table=html_table)
    write_bytes(text.encode(), folder / "report.html")
