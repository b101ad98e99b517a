"""Steps through Lark's tables, building the syntax tree as it goes.

Lark's own loop makes a parse tree with positions for every level of precedence, which is slower.
"""

from typing import Any, NamedTuple

from lark import Token
from lark.exceptions import UnexpectedToken
from lark.grammar import Rule
from lark.parsers.lalr_analysis import Shift
from lark.parsers.lalr_interactive_parser import InteractiveParser

from ..diagnostics import Source, Span, plan_error
from .builder import TreeBuilder
from .codes import Syntax

MOST_DEPTH = 2_000
_KEPT, _SPLICED, _ABSENT = range(3)


class _Recipe(NamedTuple):
    origin: str
    size: int
    name: str  # The builder's method, or nothing for a rule whose parts are spliced into its parent.
    parts: list[tuple[int, int]]  # How each part is got, and from which symbol.
    passes_one: bool  # A `?rule`: with a single part, it is that part.
    is_alias: bool


_RECIPES: dict[int, _Recipe] = {}  # By the rule's identity, since its hash is slow. The tables keep it alive.


def _recipe(rule: Rule) -> _Recipe:
    parts, symbols = [], iter(enumerate(rule.expansion))
    for is_absent in rule.options.empty_indices or [False] * len(rule.expansion):
        at, symbol = (0, None) if is_absent else next(symbols)
        if symbol is None:
            parts.append((_ABSENT, 0))
        elif not symbol.is_term:
            parts.append((_SPLICED if symbol.name.startswith("_") else _KEPT, at))
        elif rule.options.keep_all_tokens or not getattr(symbol, "filter_out", False):
            parts.append((_KEPT, at))
    origin, passes_one = str(rule.origin.name), rule.options.expand1 and not rule.alias
    name = "" if origin.startswith("_") else str(rule.alias or origin)
    is_alias = passes_one and len(rule.expansion) == 1 and parts == [(_KEPT, 0)]
    return _Recipe(origin, len(rule.expansion), name, parts, passes_one, is_alias)


class Driver:
    def __init__(self, parser: InteractiveParser, source: Source) -> None:
        self._table, self._states = parser.parser_state.parse_conf.states, parser.parser_state.state_stack
        self._last_state = parser.parser_state.parse_conf.end_state
        self._source, self._builder = source, TreeBuilder(source)
        self._stack: list[tuple[Any, int, int, int]] = []  # A value, its start and end, and its depth.

    def feed(self, token: Token) -> None:
        table, states, type, last_state = self._table, self._states, token.type, self._last_state
        while (state := states[-1]) != last_state:
            try:
                action, target = table[state][type]
            except KeyError:
                raise UnexpectedToken(token, {name for name in table[state] if name.isupper()}) from None  # type: ignore[no-untyped-call]
            if action is Shift:
                states.append(target)
                self._stack.append((token, token.start_pos or 0, token.end_pos or 0, 0))
                return
            recipe = _RECIPES.get(id(target)) or _RECIPES.setdefault(id(target), _recipe(target))
            if recipe.is_alias:
                states[-1] = table[states[-2]][recipe.origin][1]
                continue
            self._reduce(recipe, token.start_pos or 0)
            del states[len(states) - recipe.size :]
            states.append(table[states[-1]][recipe.origin][1])

    def result(self, last: Token) -> Any:
        self.feed(last.update("$END", ""))
        return self._stack[-1][0]

    def _reduce(self, recipe: _Recipe, here: int) -> None:
        symbols = self._stack[len(self._stack) - recipe.size :]
        del self._stack[len(self._stack) - recipe.size :]
        parts: list[Any] = []
        for how, at in recipe.parts:
            if how == _SPLICED and not parts:
                parts = symbols[at][0]  # A long list grows in place.
            else:
                parts += symbols[at][0] if how == _SPLICED else [symbols[at][0] if how == _KEPT else None]
        start, end = (symbols[0][1], symbols[-1][2]) if symbols else (here, here)
        depth = max([symbol[3] for symbol in symbols], default=0) + bool(recipe.name)
        if not recipe.name or (recipe.passes_one and len(parts) == 1):
            self._stack.append((parts[0] if recipe.name else parts, start, end, depth))
            return
        span = Span(self._source, start, end)
        if depth > MOST_DEPTH:
            message = f"this formula is more than {MOST_DEPTH:,} operations deep"
            raise plan_error(Syntax.TOO_DEEP, message, span, "name some of the parts, or use `sum`")
        self._stack.append((getattr(self._builder, recipe.name)(span, *parts), start, end, depth))
