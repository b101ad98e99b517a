"""The library's methods and settings, as its generated pages list them."""

import re
from dataclasses import dataclass
from functools import cache

from support import ROOT

PAGES = ("timelines", "decrements", "formulas", "accounts", "benefits", "annuities", "life", "valuation")
PAGES_OF_TYPES = ("prelude", "interest")


@dataclass(frozen=True)
class Setting:
    labels: tuple  # Empty unless it is one of a list, or a flag.
    default: str
    moment: str
    barred: frozenset

    @property
    def required(self):
        return self.default == "**required**"


def page(name):
    return (ROOT / "docs" / "library" / f"{name}.md").read_text(encoding="utf-8")


def rows(text, width):
    cells = (line.strip("|").split("|") for line in text.splitlines() if line.startswith("| `"))
    return [[cell.strip().replace("`", "") for cell in row] for row in cells if len(row) == width]


@cache
def methods():
    """The settings of each method that a section can use, by kind and method."""
    types = {name: values for each in PAGES + PAGES_OF_TYPES for name, values, _ in rows(page(each), 3)}
    types["flag"] = "one of true, false"
    found = {}
    for part in (part for each in PAGES for part in page(each).split("\n## ")[1:]):
        if "A section cannot use it directly" in part:
            continue
        kind, method = re.match(r"(\w+) `(\w+)`", part).groups()
        found[kind, method] = settings = {}
        for name, written, default, moment, _ in rows(part, 5):
            written, _, barred = written.partition(", not by ")
            values = types.get(written, written)
            labels = values.removeprefix("one of ").split(", ") if values.startswith("one of ") else ()
            moment = moment.removeprefix("[").partition("]")[0]
            settings[name] = Setting(tuple(labels), default, moment, frozenset(barred.split(", ")))
    return found
