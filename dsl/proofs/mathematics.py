"""The two sides of a proved claim in their simplest form, as sympy writes them."""

from collections.abc import Iterator
from typing import Any

import sympy
from sympy.printing.str import StrPrinter

from ..graph.tables import MEMBER, SCENARIO
from ..graph.units import plain
from . import terms
from .bounds import Simplifier
from .notation import RELATIONS, latex_name
from .obligations import Obligation
from .terms import Symbolic
from .verdicts import Typeset

_MOST_PARTS = 150
_MOST_OPERATIONS = 45
_FUNCTIONS = {
    "add": sympy.Add,
    "mul": sympy.Mul,
    "inverse": lambda a: 1 / a,
    "power": sympy.Pow,
    "exp": sympy.exp,
    "log": sympy.log,
    "floor": sympy.floor,
    "min": sympy.Function("min"),
    "max": sympy.Function("max"),
    "if": lambda truth, then, otherwise: sympy.Piecewise((then, truth), (otherwise, True)),
    "le": sympy.Le,
    "eq": sympy.Eq,
    "and": sympy.And,
    "not": sympy.Not,
}


class _Text(StrPrinter):  # type: ignore[misc]
    """Writes choices and conditions as a plan does."""

    def _print_Piecewise(self, choice: Any) -> str:
        *branches, (otherwise, _) = choice.args
        chosen = "".join(
            f"if {self._print(truth)} then {self._print(then)} else " for then, truth in branches
        )
        return f"({chosen}{self._print(otherwise)})"

    def _print_Relational(self, relation: Any) -> str:
        sign = RELATIONS[relation.rel_op][0]
        return f"{self._print(relation.lhs)} {sign} {self._print(relation.rhs)}"

    def _print_And(self, truth: Any) -> str:
        return "(" + " and ".join(self._print(each) for each in truth.args) + ")"

    def _print_Or(self, truth: Any) -> str:
        return "(" + " or ".join(self._print(each) for each in truth.args) + ")"

    def _print_Not(self, truth: Any) -> str:
        return f"not {self._print(truth.args[0])}"


class _Writer:
    def __init__(self, made: Obligation) -> None:
        self._made = made
        self._latex: dict[Any, str] = {}

    def expression(self, root: Symbolic) -> Any:
        """None if it is too long to read."""
        parts = terms.under(root)
        found: dict[Symbolic, Any] = {}
        if len(parts) > _MOST_PARTS or any(
            part.op == "symbol" and part.data.kind == "opaque" for part in parts
        ):
            return None
        for term in parts:
            args = [found[arg] for arg in term.args]
            if term.op in ("const", "truth"):
                found[term] = sympy.sympify(term.data)
            elif term.op in ("pow", "root"):
                found[term] = args[0] ** sympy.Integer(term.data) ** (1 if term.op == "pow" else -1)
            else:
                found[term] = self._symbol(term, args) if term.op == "symbol" else _FUNCTIONS[term.op](*args)
        options = (
            [found[root], sympy.factor(found[root])]
            if sympy.count_ops(found[root]) < 6 * _MOST_OPERATIONS
            else []
        )
        short = [
            each for each in options if sympy.count_ops(each) <= _MOST_OPERATIONS and len(str(each)) < 400
        ]
        return min(short, key=sympy.count_ops, default=None)

    def _symbol(self, term: Symbolic, args: list[Any]) -> Any:
        unknown = self._made.claim.unknowns.get(term.data.name) if term.data.kind == "unknown" else None
        name = unknown.rule.title if unknown else term.data.name
        labels = [
            str(plain(float(arg), axis.unit) if arg.is_Number else arg)
            for axis, arg in zip(unknown.axes if unknown else (), args, strict=True)
            if axis not in (MEMBER, SCENARIO) or (axis == MEMBER and self._made.claim.members)
        ]
        text = f"{name}[{', '.join(labels)}]" if labels else name
        self._latex[symbol := sympy.Symbol(text, real=True)] = latex_name(text)
        return symbol

    def formula(self, lead: Typeset, expression: Any, tail: Typeset) -> Typeset:
        text = _Text().doprint(expression).replace("**", "^").replace("*", "·")
        latex = sympy.latex(expression, symbol_names=self._latex, mul_symbol="dot")
        return Typeset(lead.text + text + tail.text, lead.latex + latex + tail.latex)


def results(made: Obligation, bounds: Simplifier) -> tuple[Typeset, ...]:
    return tuple(_results(made, bounds))


def _results(made: Obligation, bounds: Simplifier) -> Iterator[Typeset]:
    writer, nothing = _Writer(made), Typeset("", "")
    gap = Typeset("left − right", r"\text{left} - \text{right}")
    for conclusion in made.claim.conclusions:
        if conclusion not in made.sides:
            continue
        relation, *sides = made.sides[conclusion]
        left, right = (bounds.simplified(side) for side in sides)
        tail = Typeset(*(f" {sign} 0" for sign in RELATIONS[relation]))
        # The sides are those of one label, so they are shown only if there is no other.
        is_single = sum(goal.condition is conclusion for goal in made.goals) == 1
        shown = [
            writer.expression(each)
            for each in ((right, left) if relation == "==" else (left - right,))
            if is_single
        ]
        shown = [each for each in shown if each is not None]
        if not shown:
            yield Typeset(gap.text + tail.text, gap.latex + tail.latex)
        elif relation == "==":
            yield writer.formula(
                Typeset("left = right = ", r"\text{left} = \text{right} = "),
                min(shown, key=sympy.count_ops),
                nothing,
            )
        else:
            yield writer.formula(Typeset(gap.text + " = ", gap.latex + " = "), shown[0], tail)
