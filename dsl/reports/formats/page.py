"""A report as one self-contained page, or as a fragment for a notebook."""

import re

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ...progress import counted
from ..parts.outline import Report


def _templates() -> Environment:
    loader = PackageLoader(str(__package__))
    return Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )


def page(report: Report) -> str:
    from .charts import svg

    parts = [*report.parts, *report.records]
    pictures = [picture for part in parts for picture in part.pictures]
    # Matplotlib escapes the text in them.
    drawn = {id(each): Markup(svg(each, serial)) for serial, each in enumerate(counted("charts", pictures))}

    language = "ja" if re.search("[\u3040-\u30ff\u4e00-\u9fff]", report.title) else "en"
    return (
        _templates()
        .get_template("page.html")
        .render(title=report.title, language=language, parts=parts, draw=lambda picture: drawn[id(picture)])
    )


def fragment(report: Report) -> str:
    tables = _templates().get_template("parts.html").render(parts=report.parts, draw=None)
    return str(Markup("<h1>{}</h1>").format(report.title)) + tables
