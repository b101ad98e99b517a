"""A report as one self-contained page, or as a fragment for a notebook."""

import itertools
import re

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from .parts import Report
from .pictures import Picture


def _templates() -> Environment:
    loader = PackageLoader(str(__package__))
    return Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )


def page(report: Report) -> str:
    from .charts import svg

    serials = itertools.count()

    def draw(picture: Picture) -> Markup:
        return Markup(svg(picture, next(serials)))  # Matplotlib escapes the text in it.

    language = "ja" if re.search("[\u3040-\u30ff\u4e00-\u9fff]", report.title) else "en"
    parts = [*report.parts, *report.records]
    return (
        _templates()
        .get_template("page.html")
        .render(title=report.title, language=language, parts=parts, draw=draw)
    )


def fragment(report: Report) -> str:
    tables = _templates().get_template("parts.html").render(parts=report.parts, draw=None)
    return str(Markup("<h1>{}</h1>").format(report.title)) + tables
