"""Syntax trees as JSON, so that a file is parsed once. Whatever is not plain is a list: a kind and its parts."""

import datetime
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import attrs

from ..diagnostics import Source, Span
from . import tree

_NODES = {name: each for name, each in vars(tree).items() if isinstance(each, type) and attrs.has(each)}


def stored(part: Any) -> object:
    match part:
        case None | str() | int():
            return part
        case Span():
            return ["Span", part.start, part.end]
        case Fraction():
            return ["Fraction", part.numerator, part.denominator]
        case datetime.date():
            return ["date", part.toordinal()]
        case tuple():
            return ["tuple", *[stored(each) for each in part]]
    return [type(part).__name__, *[stored(getattr(part, each.name)) for each in attrs.fields(type(part))]]


def restored(content: list[Any], source: Source) -> Any:
    makers: dict[str, Callable[..., object]] = {
        **_NODES,
        "Fraction": Fraction,
        "date": datetime.date.fromordinal,
        "tuple": lambda *parts: parts,
    }

    def made(kind: str, *parts: Any) -> object:
        if kind == "Span":
            return Span(source, *parts)
        return makers[kind](*[made(*part) if type(part) is list else part for part in parts])

    return made(*content)
