"""The parts of a report that give the results of legal rules and of proofs."""

from collections.abc import Sequence

from attrs import evolve

from ...analysis import proving, regulation
from ...analysis.differences import Design, settings_of
from ...compiler.program import Request
from ...runtime.engines.arrays.interpreter import Options
from ..parts.outline import Part
from ..parts.tables import TextTable
from .findings import NO_APPROVAL, particulars, status_word, summary


def legal_part(checks: Sequence[regulation.Checked], *, every_rule: bool) -> Part | None:
    checks = [checked for checked in checks if checked.packs]
    if not checks:
        return None
    named = [f"{checked.title}. " if len(checks) > 1 else "" for checked in checks]
    packs = dict.fromkeys(pack.dated_title for c in checks for pack in c.packs)
    sentences = [
        f"Checked against {' and '.join(packs)}.",
        *(name + summary(c) for name, c in zip(named, checks, strict=True)),
    ]
    sentences += [*dict.fromkeys(note for checked in checks for note in checked.notes), NO_APPROVAL]
    warnings = [
        f"{name}{each.citation}, {status_word(each).lower()}. {_in_one_line(particulars(each))}"
        for name, checked in zip(named, checks, strict=True)
        for each in (*checked.rules, *checked.advice)
        if not each.passed
    ]
    rows: dict[tuple[str, str, str], list[str]] = {}
    for position, checked in enumerate(checks):
        for each in (each for each in (*checked.rules, *checked.advice) if each.status != "not_applicable"):
            rows.setdefault((each.citation, each.statement, each.section or ""), ["-"] * len(checks))[
                position
            ] = status_word(each)
    table = TextTable(
        ["Article", "Rule", "Section", *(c.title for c in checks)],
        [[*k, *v] for k, v in rows.items()],
        range(0),
    )
    by_hand = list(
        dict.fromkeys((each.citation, each.statement) for checked in checks for each in checked.by_hand)
    )
    tables = [table, TextTable(["Article", "Rule"], by_hand, range(0), "To be checked by hand")]
    return Part(
        "Legal check", sentences, [each for each in tables if each.rows and every_rule], warnings=warnings
    )


def _in_one_line(lines: list[str]) -> str:
    return "; ".join(line.strip().rstrip(".") for line in lines) + "."


def proof_part(designs: Sequence[Design], request: Request) -> Part | None:
    verdicts: dict[str, list[str]] = {}
    for position, design in enumerate(designs):
        for name, status in proving.statuses(
            design.module, Request(None, design.inputs, (), request.scenarios)
        ):
            if status != "not_applicable":
                verdicts.setdefault(name, ["-"] * len(designs))[position] = status
    rows = [[name, *statuses] for name, statuses in verdicts.items()]
    table = TextTable(["Statement", *(design.title for design in designs)], rows, range(0))
    return (
        Part("Proofs", ["`nenkin prove` gives each statement and its full scope."], [table]) if rows else None
    )


def settings_part(design: Design) -> Part | None:
    """What the plan fills in for each of its methods, since most assumptions are settings and not inputs."""
    outline = design.module.outline
    rows = [
        [f"{section.name.name}.{name}", " ".join(setting.value.span.text.split())]
        for section in outline.sections()
        for name, setting in settings_of(section, outline).items()
    ]
    about = (
        [" ".join(outline.members.span.doc.split())] if outline.members and outline.members.span.doc else []
    )
    return (
        Part(f"Settings of {design.title}", about, [TextTable(["Setting", "Value"], rows, range(0))])
        if rows
        else None
    )


def closing_parts(
    designs: Sequence[Design], request: Request, options: Options, *, with_law: bool
) -> list[Part]:
    """What a page or a workbook waits for, and a terminal does not."""
    quiet = evolve(options, engine="auto", cluster=None)
    checks = [
        regulation.check(d.module, evolve(request, inputs=d.inputs), quiet) for d in designs if with_law
    ]
    return [part for part in (legal_part(checks, every_rule=True), proof_part(designs, request)) if part]
