"""The Society of Actuaries' XTbML format for mortality and other rate tables."""

import re
from collections.abc import Iterator, Sequence
from xml.etree import ElementTree

import numpy as np

from ...diagnostics import how_many, listing
from ...graph.units import Kind
from .. import limits, words
from ..codes import DataCode
from ..faults import Faults, quoted, refusal
from ..grid import Form, Grid, Header, Use
from ..spec import ColumnSpec, File
from .text import decode

_Element = ElementTree.Element


def is_xtbml(data: bytes) -> bool:
    return re.search(rb"<XTbML[\s>]", data[:2048].replace(b"\0", b"")) is not None


def xtbml_grid(
    file: File, data: bytes, value: ColumnSpec, keys: Sequence[ColumnSpec], faults: Faults
) -> Grid:
    limits.within(len(data), limits.XML_BYTES, "bytes of XML", file.name, "save the table as CSV")
    text, encoding = decode(data, file.name, file.encoding)
    table = _chosen(_parsed(text, file).findall("{*}Table"), file, len(keys))
    names = _axis_names(table)
    if (scaling := (table.findtext("{*}MetaData/{*}ScalingFactor") or "0").strip()) not in ("0", "0.0"):
        message = (
            f"the table has a scaling factor of {quoted(scaling)}, which publishers apply in different ways"
        )
        raise refusal(
            DataCode.XTBML, message, file.name, "save the table as CSV, and give its `scale` in the plan"
        )
    found = [entry for values in table.findall("{*}Values") for entry in _values(values, ())]
    if any(len(entry) != len(names) + 1 for entry in found):
        message = f"the values are not laid out along the axes that the table names, {listing(names)}"
        raise refusal(DataCode.XTBML, message, file.name, "download the table again, or save it as CSV")
    order = _order(names, keys, file, faults)
    uses = [
        *(Use(position, key, True) for position, key in zip(order, keys, strict=True)),
        Use(len(names), value),
    ]
    cells = {n: np.array([entry[n] for entry in found], dtype=object) for n in range(len(names) + 1)}
    # A value is found by its keys; the file has no rows to speak of.
    rows = np.zeros(len(found), np.int64)
    return Grid(Header((*names, "Y")), uses, cells, rows, file, Form("xtbml", encoding))


def _parsed(text: str, file: File) -> _Element:
    hint = "download the table again"
    if "<!DOCTYPE" in text:  # Entities can expand without limit.
        raise refusal(DataCode.DAMAGED, "the XML has a DOCTYPE, which XTbML does not use", file.name, hint)
    try:
        return ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise refusal(DataCode.DAMAGED, f"the XML is damaged: {error}", file.name, hint) from None


def _axis_names(table: _Element) -> list[str]:
    axes = table.findall("{*}MetaData/{*}AxisDef")
    names = [(axis.findtext("{*}AxisName") or axis.get("id") or "").strip() for axis in axes]
    # Some ultimate tables also name the one duration that they start from.
    if len(axes) == 2 and table.find("{*}Values/{*}Axis/{*}Axis") is None:
        return names[:1]
    return names


def _chosen(tables: Sequence[_Element], file: File, rank: int) -> _Element:
    """The one table with as many axes as the plan declares, or the one that `sheet` numbers."""
    fitting = {str(n): table for n, table in enumerate(tables, 1) if len(_axis_names(table)) == rank}
    # A one-year select table has a single axis, like the ultimate table that follows it.
    parts = [re.findall("select|ultimate", _description(table).lower())[-1:] for table in fitting.values()]
    if file.sheet is None and parts == [["select"], ["ultimate"]]:
        return list(fitting.values())[1]
    if file.sheet in fitting or (file.sheet is None and len(fitting) == 1):
        return fitting[file.sheet or next(iter(fitting))]
    held = "; ".join(
        f"{n} by {listing(_axis_names(table))}{_description(table)}" for n, table in enumerate(tables[:12], 1)
    )
    axes = f"{rank} {'axis' if rank == 1 else 'axes'}"
    message = (
        f"{how_many(len(fitting), 'table')} with {axes}, where one is needed; the file has {held or 'none'}"
    )
    hint = "declare the axes of the table that you want"
    if fitting:
        hint = (
            f'give the number of the table after the file\'s name, as in `(sheet: "{next(iter(fitting))}")`'
        )
    raise refusal(DataCode.XTBML, message, file.name, hint)


def _description(table: _Element) -> str:
    """The end of a table's description, which is where the tables of one file differ."""
    text = " ".join((table.findtext("{*}MetaData/{*}TableDescription") or "").split())
    text = f"…{text[-60:]}" if len(text) > 60 else text
    return f" ({text})" if text else ""


def _order(names: Sequence[str], keys: Sequence[ColumnSpec], file: File, faults: Faults) -> list[int]:
    """The file's axis for each key: by name where the names say, and otherwise in the order declared."""
    if labelled := [key.name for key in keys if key.unit.kind not in (Kind.QUANTITY, Kind.ANY)]:
        message = f"the table is by {listing(names)}, and has no axis for {listing(labelled)}"
        raise refusal(DataCode.XTBML, message, file.name, "read each file as an input of its own")
    folded = [words.fold(name) for name in names]
    named: dict[int, int] = {}
    for n, key in enumerate(keys):
        own = words.fold(key.heading or key.name)
        found = [position for position, name in enumerate(folded) if name and name in own]
        if len(found) == 1 and found[0] not in named.values():
            named[n] = found[0]
    rest = (position for position in range(len(names)) if position not in named.values())
    order = [named[n] if n in named else next(rest) for n in range(len(keys))]
    for n, key in enumerate(keys):
        if n not in named:
            message = f"the table's axis {quoted(names[order[n]])} is read as `{key.name}`"
            hint = f'to confirm it, write `({key.name}: "{names[order[n]]}")` after the file\'s name'
            faults.say("note", DataCode.ASSUMED, message, hint)
    return order


def _values(element: _Element, key: tuple[str, ...], depth: int = 0) -> Iterator[tuple[str, ...]]:
    for cell in element.findall("{*}Y"):
        yield (*key, cell.get("t", ""), cell.text or "")
    for axis in element.findall("{*}Axis"):
        if depth > 8:
            yield ()
        else:
            yield from _values(axis, (*key, axis.attrib["t"]) if "t" in axis.attrib else key, depth + 1)
