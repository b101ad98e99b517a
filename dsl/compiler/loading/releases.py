"""Which names each release's library and examples had, so that a later name never changes an earlier plan.

`tools/record_names.py` writes the record. In it a value is its bare name, and anything else has a word in front,
as `axis age`, `type rate` or `method timeline yearly`. `reads x` is a name that the text took from
outside itself, and `awaits x` one that a method left for those that extend it to define.
"""

import json
from functools import cache
from pathlib import Path

from ...diagnostics import Source
from ...syntax import tree

RECORD = Path(__file__).with_name("releases.json")
History = list[frozenset[str]]  # The names of one file or method, in each release that had it.


@cache
def _record() -> list[dict[str, list[str]]]:
    return list(json.loads(RECORD.read_text(encoding="utf-8")).values())


def owner(source: Source, method: tree.Method | None = None) -> str:
    return f"{source.name} {method.kind.name} {method.name.name}" if method else source.name


@cache
def _history(name: str) -> History:
    return [frozenset(release[name]) for release in _record() if name in release]


def history(source: Source, method: tree.Method | None = None) -> History:
    """Empty for the user's text, and for shipped text that is in no release yet."""
    return _history(owner(source, method)) if source.shipped else []


def aside(name: str) -> str:
    """What shipped text's name becomes once the user's text has taken it."""
    return f"{name}#shipped"


def is_first_release(source: Source) -> bool:
    return source.shipped and source.name in _record()[0]


@cache
def first_names(word: str) -> frozenset[str]:
    """What follows `word` among the names that the first release's library had anywhere."""
    library = [names for name, names in _record()[0].items() if name.startswith("stdlib/")]
    return frozenset(
        key.removeprefix(f"{word} ") for names in library for key in names if key.startswith(f"{word} ")
    )


def is_added_label(label: str, labels: tuple[str, ...]) -> bool:
    """Whether these labels are those of a type in the first release and more, and this is one of the more."""
    released = [set(each.split()) for each in first_names("one of")]
    within = [each for each in released if each <= set(labels)]
    return bool(within) and not any(label in each for each in within)
