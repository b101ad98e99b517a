"""How a membership file was read, for a person to check."""

from typing import Any

from ...data.reading import ColumnReading, Reading
from ...graph.units import spelled
from ..formats.terminal import drawn
from ..parts.tables import TextTable

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}


def described(reading: Reading) -> str:
    form = [reading.format, reading.encoding, reading.sheet and f"sheet {reading.sheet}"]
    form += [reading.separator and f"separated by {_SEPARATORS.get(reading.separator, reading.separator)}"]
    form += [
        "decimal commas" if reading.decimal == "," else "",
        reading.date_order and f"dates {reading.date_order.replace('_', ' ')}",
    ]
    form += [
        f"headings in row {reading.header_row}" if reading.header_row else "",
        f"{reading.rows:,} rows of members",
    ]
    rows = [
        [c.name, c.heading or "(absent)", f"{c.missing:,}" if c.heading else "", _contents(c)]
        for c in reading.columns
    ]
    table = TextTable(["Column", "Heading", "Blank or bad", "Values"], rows, range(2, 3))
    after = [f"Row {each.row} is left out, as {each.why}." for each in reading.left_out]
    after += [f"Not used: {', '.join(reading.unused)}."] if reading.unused else []
    blocks = [
        drawn(f"{reading.name}: {', '.join(filter(None, form))}", [table]),
        *(drawn(line, []) for line in after),
    ]
    return "\n".join(blocks) + "\n"


def _contents(column: ColumnReading) -> str:
    if column.least is None or column.most is None or column.counts:
        return ", ".join(f"{label} {count:,}" for label, count in column.counts.items())
    return f"{spelled(column.least, column.unit)} to {spelled(column.most, column.unit)}"


def to_json(reading: Reading) -> dict[str, Any]:
    columns = [
        {
            "name": c.name,
            "heading": c.heading,
            "missing": c.missing,
            "least": c.least,
            "most": c.most,
            "counts": dict(c.counts),
        }
        for c in reading.columns
    ]
    plain = (
        "format",
        "encoding",
        "separator",
        "sheet",
        "decimal",
        "date_order",
        "header_row",
        "rows",
        "unused",
    )
    return {
        "file": reading.name,
        **{key: getattr(reading, key) for key in plain},
        "left_out": [{"row": each.row, "why": each.why} for each in reading.left_out],
        "columns": columns,
        "problems": [str(problem) for problem in reading.problems],
    }
