"""A digest of a claim that is the same in every plan which compiles it to the same rules."""

import hashlib
import re
from collections.abc import Mapping
from enum import Enum
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from ..diagnostics import Span
from .claims import Claim
from .nodes import Graph
from .tables import Axis, Members
from .traversal import deep_recursion

_SERIAL = re.compile(r"(?<=#)([a-z]*)(\d+)")


def fingerprint(claim: Claim) -> str:
    """Objects, and the serial numbers of copies and of private axes, count by the order in which they are met."""
    met: dict[object, int] = {}
    words: list[object] = []

    def renumbered(found: re.Match[str]) -> str:
        return f"{found[1]}{met.setdefault(found[0], len(met))}"

    def visit(part: Any) -> None:
        words.append(type(part).__name__)
        match part:
            case str():
                words.append(_SERIAL.sub(renumbered, part) if "#" in part else part)
            case None | int() | float() | Fraction() | Enum():
                words.append(part)
            case Span():
                words.append((part.source.name, part.source.library, part.start, part.end))
            case Axis():
                words.append((part.name, part.unit, part.serial and met.setdefault(part, len(met))))
            case np.ndarray():
                words.append((part.shape, hashlib.sha256(part.tobytes()).digest()))
            case Graph():
                visit((part.rules, part.recurrences, part.layouts))
            case Members():
                visit((part.size, part.columns))
            case Mapping():
                visit(list(part.items()))
            case frozenset():
                visit(sorted(part))
            case tuple() | list():
                words.append(len(part))
                for each in part:
                    visit(each)
            case _ if id(part) in met:
                words.append(met[id(part)])
            case _:
                met[id(part)] = len(met)
                for field in attrs.fields(type(part)):
                    visit(getattr(part, field.name))

    with deep_recursion():
        visit(claim)
    return hashlib.sha256(repr(words).encode()).hexdigest()
