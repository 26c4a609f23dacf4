"""In a notebook's cell, a result shows its answer, its first table and its notes."""

from collections.abc import Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined

from geo_risk.common.notes import Note
from geo_risk.report.blocks import Page
from geo_risk.report.notes import grouped
from geo_risk.report.words import Words

_MOST_ROWS = 20


def notebook_view(page: Page, notes: Sequence[Note], t: Words) -> str:
    environment = Environment(
        loader=PackageLoader("geo_risk.report"), autoescape=True, undefined=StrictUndefined
    )
    template = environment.get_template("notebook.html")
    return template.render(page=page, notes=grouped(notes), t=t, most=_MOST_ROWS)
