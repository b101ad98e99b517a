"""What a report says, in order."""

import re
from collections.abc import Sequence

import numpy as np
from attrs import evolve

from ...analysis.compare.causes import Cause, shared_totals
from ...analysis.compare.comparing import Compared, Contrast
from ...analysis.compare.winners import Winners
from ...analysis.provenance import version
from ...analysis.results import Output, Run
from ..parts.figures import caption, figure, formatter, named, single
from ..parts.outline import Part, Report, Room
from ..parts.pictures import Bars, Heatmap, pictures_of
from ..parts.tables import TextTable, by_label, output_tables, pivoted, side_by_side
from .verdicts import legal_part

_HEADLINES = 4  # Outputs that the conclusion speaks of.
_MOST_LISTED = 5


def run_report(run: Run, room: Room) -> Report:
    outputs = list(run.outputs.values())
    tables = output_tables(map(room.fitted, outputs), room.rows)
    parts = [
        Part(
            "Results", (), tables, [picture for output in outputs for picture in pictures_of([output], [""])]
        )
    ]
    if run.by_member:
        parts.append(
            Part("By member", (), output_tables(map(room.fitted, run.by_member.values()), room.rows))
        )
    return Report(run.title, parts, _records([run], outputs))


def comparison_report(compared: Compared, room: Room) -> Report:
    runs, titles = compared.runs, [run.title for run in compared.runs]
    names = dict.fromkeys(name for run in runs for name in run.outputs)
    together = [[(run.outputs[name], run.title) for run in runs if name in run.outputs] for name in names]
    pictures = [picture for pairs in together for picture in pictures_of(*zip(*pairs, strict=True))]
    tables = side_by_side([map(room.fitted, run.outputs.values()) for run in runs], titles, room.rows)
    sentences = [
        sentence
        for contrast in compared.contrasts
        for sentence in _conclusion(runs[0], contrast, is_alone=len(runs) == 2)
    ]
    warnings = [
        _cut(contrast.run, contrast.winners)
        for contrast in compared.contrasts
        if contrast.winners and contrast.winners.cut
    ]
    warnings += [
        f"{each.title} does not pass every legal rule: see the legal check."
        for each in compared.checks
        if not each.passed
    ]
    parts = [Part("Conclusion", sentences, warnings=warnings), Part("Side by side", (), tables, pictures)]
    for contrast in compared.contrasts:
        suffix = f": {contrast.run.title}" if len(runs) > 2 else ""
        found = [
            _differences(runs[0], contrast),
            _causes(runs[0], contrast),
            _winners(contrast, room, compared.request.per_member),
        ]
        if len(contrast.differences) == 1 and not contrast.differences[0].span:
            found = found[2:]  # One input differs, and the title says it all.
        parts += [evolve(part, title=part.title + suffix) for part in found if part]
    examples = [(example, title) for example, title in zip(compared.examples, titles, strict=True) if example]
    if examples:
        parts.append(_model_member([e for e, _ in examples], [t for _, t in examples], room))
    parts += filter(None, [legal_part(compared.checks, every_rule=room.every_rule)])
    if any(run.by_member for run in runs):
        by_member = [map(room.fitted, run.by_member.values()) for run in runs]
        parts.append(Part("By member", (), side_by_side(by_member, titles, room.rows)))
    title = (
        f"{titles[1]} against {titles[0]}"
        if len(runs) == 2
        else f"{len(runs) - 1} designs against {titles[0]}"
    )
    return Report(title, parts, _records(runs, [pairs[0][0] for pairs in together]))


def outlook_part(flows: Sequence[tuple[Output, str]], room: Room) -> Part:
    outputs, titles = [room.fitted(output) for output, _ in flows], [title for _, title in flows]
    table = evolve(by_label(outputs, titles, named(outputs[0]), room.rows), is_drawn=True)
    return Part(
        "Cash flows", [" ".join(outputs[0].doc.split())], [table], pictures_of([o for o, _ in flows], titles)
    )


def _conclusion(baseline: Run, contrast: Contrast, *, is_alone: bool) -> list[str]:
    changes = []
    for name in shared_totals(baseline, contrast.run):
        old, new = baseline.outputs[name], contrast.run.outputs[name]
        before, after = float(old.values), float(new.values)
        if before != after:
            by = f"from {single(old)}" if new.is_rate or not before else f"by {abs(after / before - 1):.1%},"
            changes.append(
                f"{_in_words(new)} {'rises' if after > before else 'falls'} {by} to {single(new)}."
            )
    sentences = changes[:_HEADLINES]
    if len(contrast.causes) > 1:
        lead = _changed(baseline, contrast)[0].name
        largest = max(contrast.causes, key=lambda cause: abs(cause.changes[lead]))
        sentences.append(f"The change that moves {lead} most is {_cause_in_words(largest, contrast)}.")
    if people := contrast.winners:
        counts = {"gain": people.count(1), "lose": people.count(-1), "are unaffected": people.count(0)}
        told = [
            f"{round(count, 2):,.12g} {words}" if count else "none lose"
            for words, count in counts.items()
            if count or words == "lose"
        ]
        sentences.append(f"Of the members, {_joined(told)}.")
    return sentences if is_alone or not sentences else [f"{contrast.run.title}: {' '.join(sentences)}"]


def _in_words(output: Output) -> str:
    words = re.split("[:,]", caption(output))[0]
    return f"{words} ({output.name})" if words else output.name


def _cause_in_words(cause: Cause, contrast: Contrast) -> str:
    spans = [each.span for each in contrast.differences if each.name == cause.names[0] and each.span]
    clause = re.match(r"[^.]*[0-9][^.]*(?=\. )", spans[0].clause) if spans else None  # Such as "Article 12".
    return " + ".join(cause.names) + (f" ({clause[0]})" if clause else "")


def _joined(phrases: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(phrases[:-1]), phrases[-1]]))


def _cut(run: Run, people: Winners) -> str:
    whom = "1 member" if people.cut == 1 else f"{people.cut:,.0f} members"
    return f"{run.title} cuts the benefit of {whom}. {' '.join(people.cut_means.split())}".strip()


def _differences(baseline: Run, contrast: Contrast) -> Part | None:
    rows = [[each.name, each.before or "-", each.after or "-"] for each in contrast.differences]
    table = TextTable(["", baseline.title, contrast.run.title], rows, range(0))
    return Part("Rules that differ", (), [table]) if rows else None


def _changed(baseline: Run, contrast: Contrast) -> list[Output]:
    return [
        baseline.outputs[n] for n in contrast.causes[0].changes if any(c.changes[n] for c in contrast.causes)
    ]


def _causes(baseline: Run, contrast: Contrast) -> Part | None:
    if not contrast.causes:
        return None
    outputs, names = (
        _changed(baseline, contrast),
        [_cause_in_words(cause, contrast) for cause in contrast.causes],
    )
    columns = []
    for output in outputs:
        changes = [cause.changes[output.name] for cause in contrast.causes]
        shown = formatter(output, [float(output.values), *changes], signed=True)
        columns.append([*map(shown, changes), shown(contrast.run[output.name] - float(output.values))])
    rows = [list(row) for row in zip([*names, "Total"], *columns, strict=True)]
    table = TextTable(["Change", *map(named, outputs)], rows, range(1, len(outputs) + 1))
    bars = [
        Bars(
            f"Change in {o.name}, by cause",
            o,
            names,
            [c.changes[o.name] for c in contrast.causes],
            steps=True,
        )
        for o in outputs[:2]
    ]
    return Part(
        "Split by cause",
        ["Each change is made on top of those above it, so their order matters."],
        [table],
        bars,
    )


def _winners(contrast: Contrast, room: Room, per_member: bool) -> Part | None:
    people = contrast.winners
    if people is None:
        return None
    groups = evolve(people.groups, values=np.round(people.groups.values, 3))
    rows, columns = groups.axes
    tables = [
        evolve(
            pivoted(groups, signed=True),
            title=f"Change in value, with {columns.lower()} across",
            is_drawn=True,
        )
    ]
    change = people.after.values - people.before.values
    order = np.argsort(change, kind="stable")
    losers, gainers = order[people.direction[order] < 0], order[people.direction[order] > 0][::-1]
    listed = (
        {"Every member": np.arange(len(change))}
        if per_member
        else {"Largest losses": losers[:_MOST_LISTED], "Largest gains": gainers[:_MOST_LISTED]}
    )
    for title, positions in listed.items():
        shown = formatter(people.before, people.before.values[positions[: room.rows]].tolist())
        signed = formatter(people.before, people.before.values[positions[: room.rows]].tolist(), signed=True)
        members = [
            [
                str(people.before.axes["member"][at]),
                *map(shown, (before := people.before.values[at], people.after.values[at])),
                signed(change[at]),
                figure(change[at] / abs(before) if before else np.nan, 1, percent=True, signed=True),
                "cut" if people.is_cut[at] else "",
            ]
            for at in positions[: room.rows]
        ]
        if members:
            headings = ["Member", "Before", "After", "Change", "%", ""]
            tables.append(TextTable(headings, members, range(1, 5), title, len(positions) - len(members)))
    picture = Heatmap(f"Change in value, by {rows.lower()} and {columns.lower()}", people.groups)
    return Part(
        "Winners and losers", [f"{caption(people.before)}."] if people.before.doc else [], tables, [picture]
    )


def _model_member(examples: Sequence[Output], titles: Sequence[str], room: Room) -> Part:
    examples = [evolve(example, name="benefit") for example in examples]
    alike = [
        (room.fitted(e), t)
        for e, t in zip(examples, titles, strict=True)
        if list(e.axes) == list(examples[0].axes)
    ]
    outputs, headings = [_thinned(output, room) for output, _ in alike], [title for _, title in alike]
    tables = [
        evolve(table, is_drawn=True) for table in side_by_side([[o] for o in outputs], headings, room.rows)
    ]
    return Part("A model member", [" ".join(examples[0].doc.split())], tables, pictures_of(examples, titles))


def _thinned(output: Output, room: Room) -> Output:
    """Of a spread over scenarios, the mean; and of a long axis, every fifth label counted back from the last."""
    for place, (axis, labels) in reversed(list(enumerate(output.axes.items()))):
        if axis == "scenarios":
            output = evolve(
                output,
                axes={a: each for a, each in output.axes.items() if a != axis},
                values=output.values[..., 0],
            )
        elif len(labels) > 15 and not room.every_scenario:
            kept = list(range(len(labels)))[::-5][::-1]
            output = evolve(
                output,
                axes={**output.axes, axis: [labels[at] for at in kept]},
                values=output.values.take(kept, place),
            )
    return output


def _records(runs: Sequence[Run], outputs: Sequence[Output]) -> list[Part]:
    inputs = [{input.name: input for input in run.record.inputs} for run in runs]
    rows = []
    for name in dict.fromkeys(name for each in inputs for name in each):
        doc = next(each[name].doc for each in inputs if name in each)
        texts = [each[name].text if name in each else "-" for each in inputs]
        rows.append([name, texts[0] if len(set(texts)) == 1 else " | ".join(texts), " ".join(doc.split())])
    meanings = [[output.name, " ".join(output.doc.split())] for output in outputs if output.doc]
    record = runs[0].record
    facts = [f"Made by nenkin {version()}."]
    facts += [f"The membership has {record.members:,} rows."] if record.members is not None else []
    facts += (
        [f"There are {record.scenarios:,} scenarios, from seed {record.seed}."] if record.scenarios else []
    )
    hashes = sorted({pair for run in runs for pair in run.record.hashes().items()})
    parts = [
        Part("Assumptions", (), [TextTable(["Input", "Value", "Note"], rows, range(0))] if rows else []),
        Part(
            "What the figures are",
            (),
            [TextTable(["Output", "Meaning"], meanings, range(0))] if meanings else [],
        ),
        Part(
            "Record",
            facts,
            [TextTable(["File", "SHA-256"], hashes, range(0))],
            warnings=[n.message for n in dict.fromkeys(n for r in runs for n in r.notes)],
        ),
    ]
    return [part for part in parts if part.tables]
