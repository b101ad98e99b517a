"""Which inputs, columns, draws and tables each value is made from."""

from collections.abc import Mapping

from .nodes import Expr, Lookup, Rule, references, rule_parts, walk
from .traversal import components


class Sources:
    """An input, a column or a draw goes by its rule's name, and a table by its own."""

    def __init__(self, rules: Mapping[str, Rule]) -> None:
        self._of_rule: dict[str, frozenset[str]] = {}
        self._of_expr: dict[Expr, frozenset[str]] = {}
        for group in components(rules, lambda name: rules[name].needs):
            own = {name for name in group if rules[name].role in ("input", "column", "draw")}
            found = self._read(*(part for name in group for part in rule_parts(rules[name])))
            self._of_rule.update(dict.fromkeys(group, found | own))

    def of(self, expr: Expr) -> frozenset[str]:
        if expr not in self._of_expr:
            self._of_expr[expr] = self._read(expr)
        return self._of_expr[expr]

    def _read(self, *exprs: Expr) -> frozenset[str]:
        tables = frozenset(expr.table.name for expr in walk(*exprs) if isinstance(expr, Lookup))
        return tables.union(*(self._of_rule.get(name, ()) for name in references(*exprs)))
