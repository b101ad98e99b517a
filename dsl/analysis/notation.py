"""Writes a claim as mathematics, from the text that states it."""

from ..diagnostics import Source
from ..graph.claims import Claim
from ..proofs.notation import RELATIONS, latex_name, latex_text
from ..proofs.verdicts import Typeset
from ..syntax import tree
from ..syntax.parser import parse_expression

_SIGNS = {
    **RELATIONS,
    "or": ("∨", r"\lor"),
    "and": ("∧", r"\land"),
    "+": ("+", "+"),
    "-": ("−", "-"),
    "*": ("·", r"\cdot"),
}
_LEVELS = {"or": 1, "and": 2, **dict.fromkeys(RELATIONS, 4), "+": 6, "-": 6, "*": 7, "/": 7}
_WORDS, _SIGNED, _POWER, _ATOM = 0, 8, 9, 10
_TOTALS = {
    "sum": ("Σ", r"\sum"),
    "product": ("Π", r"\prod"),
    "all": ("∀", r"\bigwedge"),
    "any": ("∃", r"\bigvee"),
}


def statement(claim: Claim) -> tuple[Typeset, ...]:
    """One formula for each conclusion."""
    written = [parse_expression(Source("claim", f"({each.span.text}\n)")) for each in claim.conclusions]
    return tuple(Typeset(_Writer(latex=False).of(each), _Writer(latex=True).of(each)) for each in written)


class _Writer:
    def __init__(self, *, latex: bool) -> None:
        self._latex = latex

    def of(self, expr: tree.Expr, least: int = _WORDS) -> str:
        """In brackets, if it binds less tightly than `least`."""
        text, level = self._written(expr)
        return text if level >= least else self._bracketed(text)

    def _bracketed(self, text: str) -> str:
        return rf"\left({text}\right)" if self._latex else f"({text})"

    def _words(self, text: str) -> str:
        return rf"\text{{{latex_text(text)}}}" if self._latex else text

    def _name(self, text: str) -> str:
        return latex_name(text) if self._latex else text

    def _arguments(self, arguments: tuple[tree.Argument, ...]) -> str:
        return ", ".join(
            (f"{self._name(a.name.name)} = " if a.name else "") + self.of(a.value) for a in arguments
        )

    def _written(self, expr: tree.Expr) -> tuple[str, int]:
        source = " ".join(expr.span.text.split())
        match expr:
            case tree.Name():
                return self._name(expr.name), _ATOM
            case tree.Attribute():
                return self._name(source), _ATOM
            case tree.Number():
                return self._words(source) if not source.isdigit() else source, _POWER if expr.unit else _ATOM
            case tree.Unary(operator="not"):
                return (r"\lnot " if self._latex else "¬") + self.of(expr.operand, _ATOM), _SIGNED
            case tree.Unary():
                return _SIGNS["-"][self._latex] + self.of(expr.operand, _POWER), _LEVELS["-"]
            case tree.Measured():
                return self.of(expr.operand, _ATOM) + self._words(
                    f" {expr.operator} {expr.unit.name}"
                ), _SIGNED
            case tree.Binary():
                return self._binary(expr)
            case tree.Index():
                labels, value = self._arguments(expr.arguments), self.of(expr.value, _ATOM)
                return f"{{{value}}}_{{{labels}}}" if self._latex else f"{value}[{labels}]", _ATOM
            case tree.Call():
                return self._call(expr)
            case tree.Conditional():
                parts = ("if ", expr.condition), (" then ", expr.then), (" else ", expr.otherwise)
                return "".join(self._words(word) + self.of(part, 1) for word, part in parts), _WORDS
            case tree.Variant():
                changes = ", ".join(
                    f"{self.of(each.target)} = {self.of(each.value)}" for each in expr.changes
                )
                value = self.of(expr.value, _ATOM)
                return (
                    rf"\left.{value}\right|_{{{changes}}}" if self._latex else f"{value}|({changes})",
                    _SIGNED,
                )
        return self._words(source), _ATOM if isinstance(expr, tree.Items | tree.Date | tree.Flag) else _WORDS

    def _binary(self, expr: tree.Binary) -> tuple[str, int]:
        operator, left, right = expr.operator, expr.left, expr.right
        if operator == "^":
            exponent = f"{{{self.of(right)}}}" if self._latex else self.of(right, _ATOM)
            return f"{self.of(left, _ATOM)}^{exponent}", _POWER
        if operator == "/" and self._latex:
            return rf"\frac{{{self.of(left)}}}{{{self.of(right)}}}", _POWER
        if operator in ("floor", "cap"):
            name = ("\\" if self._latex else "") + ("max" if operator == "floor" else "min")
            return name + self._bracketed(f"{self.of(left)}, {self.of(right)}"), _ATOM
        if operator not in _LEVELS:
            return self.of(left, _POWER) + self._words(f" {operator} ") + self.of(right, _POWER), _WORDS
        level, sign = _LEVELS[operator], _SIGNS.get(operator, "//")[self._latex]
        return f"{self.of(left, level)} {sign} {self.of(right, level + 1)}", level

    def _call(self, expr: tree.Call) -> tuple[str, int]:
        name = expr.function.span.text
        ranging = expr.arguments[0].value if len(expr.arguments) == 1 else None
        if isinstance(ranging, tree.Ranging):
            sign = _TOTALS[name][self._latex] if name in _TOTALS else self._name(name)
            limits = [self._binder(binder) for binder in ranging.binders]
            under = ", ".join([*limits, *([self.of(ranging.where)] if ranging.where else [])])
            return sign + (f"_{{{under}}} " if self._latex else f"[{under}] ") + self.of(
                ranging.body, _ATOM
            ), _LEVELS["+"]
        return self.of(expr.function) + self._bracketed(self._arguments(expr.arguments)), _ATOM

    def _binder(self, binder: tree.Binder) -> str:
        name, at_most = self._name(binder.name.name), RELATIONS["<="][self._latex]
        if isinstance(binder.domain, tree.Range):
            return f"{self.of(binder.domain.first)} {at_most} {name} {at_most} {self.of(binder.domain.last)}"
        return name + ((r" \in " if self._latex else " ∈ ") + self.of(binder.domain) if binder.domain else "")
