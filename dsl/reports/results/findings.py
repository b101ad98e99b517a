"""The result of `check`, in words and tables."""

import textwrap
from collections import Counter

from ...analysis.regulation import Checked, Finding
from ...diagnostics import printable
from ...proofs.verdicts import ExampleValue
from ..formats.terminal import drawn
from ..parts.tables import TextTable

NO_APPROVAL = "This is not an approval: it covers only these rules, as far as the plan's text shows."
_WIDTH = 110
_MOST_ENTRIES = 12


def summary(checked: Checked) -> str:
    counts = Counter(finding.status.replace("_", " ") for finding in checked.rules)
    parts = [
        f"{counts[status]} {status.replace('holds', 'hold')}"
        for status in ("holds", "violated", "undecided", "not applicable")
    ]
    warnings = sum(not finding.passed for finding in checked.advice)
    return f"Rules: {', '.join(parts)}. Warnings: {warnings}. Left to check by hand: {len(checked.by_hand)}."


def rule_table(findings: list[Finding]) -> TextTable:
    rows = [[status_word(each), each.id, each.citation, each.section or ""] for each in findings]
    return TextTable(["", "Rule", "Article", "Section"], rows, range(0))


def status_word(finding: Finding) -> str:
    if finding.advisory and not finding.passed:
        return "warning"
    return finding.status.replace("_", " ") if finding.passed else finding.status.upper()


def particulars(finding: Finding) -> list[str]:
    lines = [finding.statement] if finding.statement else []
    if clause := finding.clause:
        source = clause.source.text.splitlines()[clause.line - 1].strip()
        lines += [
            f"{clause.source.name}:{clause.line}" + (f', in "{clause.clause}"' if clause.clause else ""),
            f"  {source}",
        ]
    lines += finding.details
    if example := finding.counterexample:
        unset = {each.presence_of for each in example.entries if each.value is False}
        entries = [
            f"{_labelled(entry)} = {entry.shown}"
            for entry in sorted(example.entries, key=lambda entry: not entry.labels)
            if not entry.presence_of and entry.name not in unset
        ]
        more = f", and {len(entries) - _MOST_ENTRIES} more" if len(entries) > _MOST_ENTRIES else ""
        lines += [f"for example, with {'; '.join(entries[:_MOST_ENTRIES])}{more}"] if entries else []
        if example.at:
            lines.append("at " + ", ".join(f"{axis}: {label}" for axis, label in example.at.items()))
    return [*lines, finding.note] if finding.note else lines


def _labelled(entry: ExampleValue) -> str:
    return f"{entry.name}[{', '.join(map(str, entry.labels.values()))}]" if entry.labels else entry.name


def described(checked: Checked) -> str:
    if not checked.packs:
        return f"{printable(checked.title)}: no faults found. It names no rules to comply with.\n"
    against = " and ".join(pack.dated_title for pack in checked.packs)
    findings = [*checked.rules, *checked.advice]
    applied = [each for each in findings if each.status != "not_applicable"]
    blocks = [drawn(f"{checked.title}, against {against}", [rule_table(applied)]).rstrip()]
    for finding in (each for each in applied if not each.passed or each.note):
        blocks.append(
            _block(
                f"{status_word(finding)}: {finding.id} ({finding.citation})",
                particulars(finding) if not finding.passed else [finding.note],
            )
        )
    unused = dict.fromkeys(each.id for each in findings if each.id not in {finding.id for finding in applied})
    blocks += [_block("Not applicable:", [", ".join(unused)])] if unused else []
    by_hand = [f"{each.citation}: {each.statement}" for each in checked.by_hand]
    blocks += [_block("Not checked by machine, so left to you:", by_hand)] if by_hand else []
    return "\n\n".join([*blocks, "\n".join([*checked.notes, summary(checked), NO_APPROVAL])]) + "\n"


def _block(heading: str, lines: list[str]) -> str:
    wrapped = [
        textwrap.fill(
            printable(line),
            _WIDTH,
            initial_indent="  ",
            subsequent_indent="    ",
            break_long_words=False,
            break_on_hyphens=False,
        )
        for line in lines
    ]
    return "\n".join([printable(heading), *wrapped])
