"""Verdicts for the terminal, and as a LaTeX document."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from ...diagnostics import printable
from ...proofs.notation import latex_text
from ...proofs.verdicts import Counterexample, Plain, Verdict

Verdicts = Mapping[str, Sequence[Verdict]]  # By plan.
_STATUS = {"proved": "proved", "refuted": "REFUTED", "undecided": "UNDECIDED", "not_applicable": "skipped"}
_MOST_ENTRIES = 40
_WIDTH = 110
_FAULT_HINT = "rule this case out with a `given`, or claim only where there is a value with `given no_faults`"


def _labels(labels: Mapping[str, Plain]) -> str:
    return ", ".join(f"{axis}: {label}" for axis, label in labels.items())


def counterexample_rows(found: Counterexample) -> Iterator[tuple[str, str]]:
    """Each line of a counterexample, with its heading."""
    yield "fails", found.claim + (f", at {_labels(found.at)}" if found.at else "")
    for entry in found.entries[:_MOST_ENTRIES]:
        yield "with", f"{entry.name}{f'[{_labels(entry.labels)}]' if entry.labels else ''} = {entry.shown}"
    if len(found.entries) > _MOST_ENTRIES:
        yield "with", f"and {len(found.entries) - _MOST_ENTRIES:,} more values, which `--format json` gives"
    if found.fault:
        yield "replayed", f"the run stops: {found.fault}"
    yield from (("replayed", finding) for finding in found.findings)
    if found.fault:
        yield "hint", _FAULT_HINT


def _rows(verdict: Verdict) -> Iterator[tuple[str, str]]:
    scope = verdict.scope
    if verdict.status == "not_applicable":
        yield "why", verdict.reason
        return
    lists = {"for any": scope.symbolic, "given": scope.assumed, "fixed": scope.fixed, "at": scope.labels}
    yield from ((heading, "; ".join(items)) for heading, items in lists.items() if items)
    if scope.rounding:
        yield "arithmetic", scope.rounding
        yield "faults", scope.faults
    if verdict.counterexample:
        yield from counterexample_rows(verdict.counterexample)
    else:
        yield "how" if verdict.status == "proved" else "why", verdict.reason


def _summary(plans: Verdicts) -> str:
    counts = Counter(verdict.status for verdicts in plans.values() for verdict in verdicts)
    words = [f"{counts[status]} {status}" for status in ("proved", "refuted", "undecided")]
    if skipped := counts["not_applicable"]:
        words.append(f"{skipped} skipped")
    return ", ".join(words)


def as_text(plans: Verdicts) -> str:
    lines = []
    for plan, verdicts in plans.items():
        lines += [printable(plan), ""]
        for verdict in verdicts:
            lines.append(printable(f"{_STATUS[verdict.status]:<10} {verdict.name}  ({verdict.location})"))
            rows = [("claim", each.text) for each in verdict.statement] + [
                ("result", each.text) for each in dict.fromkeys(verdict.result)
            ]
            previous = ""
            for heading, text in (*rows, *_rows(verdict)):
                lead = f"  {'' if heading == previous else heading:<12}"
                lines += textwrap.wrap(
                    printable(text),
                    _WIDTH,
                    initial_indent=lead,
                    subsequent_indent=" " * 16,
                    break_long_words=False,
                    break_on_hyphens=False,
                )
                previous = heading
            lines.append("")
    return "\n".join([*lines, _summary(plans), ""])


def as_latex(plans: Verdicts) -> str:
    lines = [r"\documentclass{article}", r"\usepackage{amsmath}", r"\begin{document}"]
    for plan, verdicts in plans.items():
        lines.append(rf"\section*{{{latex_text(plan)}}}")
        for verdict in verdicts:
            lines.append(rf"\subsection*{{{latex_text(verdict.name)}: {_STATUS[verdict.status].lower()}}}")
            lines += [rf"\[ {each.latex} \]" for each in (*verdict.statement, *dict.fromkeys(verdict.result))]
            items = [rf"\item[{heading}] {latex_text(text)}" for heading, text in _rows(verdict)]
            lines += [r"\begin{description}", *items, r"\end{description}"]
    return "\n".join([*lines, _summary(plans) + ".", r"\end{document}", ""])
