"""Random plans, as the tuples that `exact` evaluates and as the text that nenkin reads."""

from decimal import Decimal
from fractions import Fraction

from hypothesis import strategies as st

decimals = st.builds(Fraction, st.integers(-20, 300), st.sampled_from([1, 1, 2, 10, 100, 1000]))
members = st.lists(
    st.fixed_dictionaries(
        {"horizon": st.integers(0, 6), "pay": st.integers(0, 500_000), "grade": st.integers(0, 3)}
    ),
    min_size=1,
    max_size=6,
)
bands = st.lists(st.tuples(decimals, decimals), min_size=1, max_size=4, unique_by=lambda band: band[0]).map(
    sorted
)
STEPS = [Fraction(1), Fraction(100), Fraction(1, 100), Fraction(1, 2)]


def expressions(draw, earlier, depth, own=()):
    """`own` holds the reads that make a recurrence. They stand outside sums, which would move their step."""
    leaves = ["number", "column", "t", *["rule"] * 3 * bool(earlier), *["own"] * 3 * bool(own)]
    branches = (
        ["arithmetic"] * 5
        + ["round", "round", "if", "if", "band", "sum", "so far"]
        + ["share"] * bool(earlier)
    )
    kind = draw(st.sampled_from(leaves + branches * 2 if depth else leaves))

    def part(own=own):
        return expressions(draw, earlier, depth - 1, own)

    match kind:
        case "number":
            return kind, draw(decimals)
        case "column":
            return kind, draw(st.sampled_from(["pay", "grade", "horizon"]))
        case "rule":
            return kind, draw(st.sampled_from(earlier)), draw(st.sampled_from([0] * 6 + [-1, 1]))
        case "own":
            return draw(st.sampled_from(own))
        case "arithmetic":
            return draw(st.sampled_from(["+", "+", "-", "-", "*", "*", "/", "floor", "cap"])), part(), part()
        case "round":
            direction = draw(st.sampled_from(["up", "down", "half up", "half even"]))
            return kind, part(), direction, draw(st.sampled_from(STEPS))
        case "if":
            return (
                kind,
                draw(st.sampled_from(["<", "<=", ">", ">=", "==", "!="])),
                part(),
                part(),
                part(),
                part(),
            )
        case "band":
            return kind, part()
        case "sum":
            return kind, part(()), draw(st.integers(0, 1))
        case "so far":
            return kind, part(())
        case "share":
            return kind, draw(st.sampled_from(earlier))
    return (kind,)


@st.composite
def plans(draw):
    rules = {}
    for _ in range(draw(st.integers(1, 4))):
        earlier, kind = list(rules), draw(st.sampled_from(["formula", "forward", "backward"]))
        if kind == "formula":
            rules[f"r{len(rules)}"] = kind, expressions(draw, earlier, 3)
            continue
        names = [f"r{len(rules) + k}" for k in range(draw(st.integers(1, 2)))]
        own = [("rule", name, -1 if kind == "forward" else 1) for name in names]
        for name in names:
            step = (
                draw(st.sampled_from(["+", "-", "floor"])),
                draw(st.sampled_from(own)),
                expressions(draw, earlier, 2, own),
            )
            rules[name] = kind, expressions(draw, earlier, 1), step
            own = [*own, ("rule", name, 0)]  # The next one may read this one within the step.
    return rules


def literal(value):
    return str(Decimal(value.numerator) / value.denominator)


def text(expr):
    match expr:
        case ("number", value):
            return f"({literal(value)} + 0%)"
        case ("column", name):
            return f"member.{name}"
        case ("t",):
            return "t"
        case ("rule", name, shift):
            return f"{name}[t {'+' if shift > 0 else '-'} 1]" if shift else name
        case ("band", key):
            return f"bands[key: {text(key)}]"
        case ("round", operand, direction, step):
            return f"({text(operand)} round {direction} to {literal(step)})"
        case ("if", operator, left, right, then, otherwise):
            return f"(if {text(left)} {operator} {text(right)} then {text(then)} else {text(otherwise)})"
        case ("sum", body, first):
            return f"sum({text(body)} over t from {first} to n)"
        case ("so far", body):
            return f"sum({text(body)} over t from 0 to t)"
        case ("share", name):
            return f"({name}[t: 0] / sum({name}[t: 0] over members))"
        case (operator, left, right):
            return f"({text(left)} {operator} {text(right)})"


def statements(rules, table):
    rows = "; ".join(f"from {literal(start)}: {literal(cell)}" for start, cell in table)
    lines = ["axis t", "axis key", "n = member.horizon", f"table bands by key: number {{ {rows} }}"]
    lines += ["members { horizon: number; pay: number; grade: number }"]
    for name, (kind, first, *step) in rules.items():
        if kind == "formula":
            lines += [f"{name} = {text(first)}"]
        else:
            start, others = ("0", "1 to n") if kind == "forward" else ("n", "0 to n - 1")
            lines += [f"{name}[{start}] = {text(first)}", f"{name}[t from {others}] = {text(step[0])}"]
    last = list(rules)[-1]
    return [
        *lines,
        f"output each[t from 0 to n] = {last}",
        f"output all = sum(sum({last} over t from 0 to n) over members)",
    ]
