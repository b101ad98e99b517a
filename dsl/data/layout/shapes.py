"""A table's keys and values, laid out long (`sex, age, qx`) or wide (`age, male, female`)."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen

from ...diagnostics import DataError, listing
from ...graph.units import Kind
from .. import words
from ..codes import DataCode
from ..faults import Faults, quoted
from ..grid import Header, Use
from ..spec import ColumnSpec, File
from ..values import dates, headings
from ..values.cells import label_of
from ..values.numerals import numeral, scaled


@frozen
class TableSpec:
    """What the plan declares of a table."""

    value: ColumnSpec
    keys: Sequence[ColumnSpec]
    file: File | None

    def choose(self, header: Header, faults: Faults) -> list[Use]:
        """The key columns, then the values. A wide table has a key fewer, and a column for each label."""
        positions = headings.match(header, [*self.keys, self.value], faults)
        uses = [Use(positions[key.name], key, True) for key in self.keys if key.name in positions]
        taken = [use.position for use in uses]
        spare = [p for p, heading in enumerate(header.headings) if heading.strip() and p not in taken]
        missing = [key for key in self.keys if key.name not in positions]
        named = positions.get(self.value.name)
        if len(missing) == 1 and named is None and (across := self._across(header, spare, missing[0])):
            return uses + [Use(position, self.value) for position in across]
        for key in missing:
            headings.report_missing(header, evolve(key, may_be_absent=False), taken, faults, key.name)
        faults.stop_if_any()
        if named is None or named in taken:
            named = self._only_other(header, spare, faults)
        return [*uses, Use(named, self.value)]

    def label(self, heading: str, key: ColumnSpec) -> float | None:
        """The key that a heading of a wide table stands for."""
        if key.unit.kind in (Kind.CATEGORY, Kind.FLAG):
            known = headings.labels_of(key)
            found = label_of(heading, known)
            return label_of(headings.split_unit(heading)[0], known) if found is None else found
        if key.unit.kind is Kind.DATE:
            order = self.file.date_order if self.file else None
            return None if dates.orders_of(heading) and not order else dates.day_of(heading, order, True)
        number = numeral(heading, key, (self.file and self.file.decimal) or ".", True)
        if number is None or abs(number.value) == float("inf"):
            return None
        factor = number.factor or key.unit_scale * (key.scale if self.file else 1)
        return float(scaled(np.array([number.value]), factor)[0])

    def _across(self, header: Header, spare: Sequence[int], key: ColumnSpec) -> list[int]:
        found = [position for position in spare if self.label(header.headings[position], key) is not None]
        if key.unit.kind is Kind.CATEGORY:
            return found
        others = [p for p in spare if p not in found and not words.is_total(header.headings[p])]
        # A heading with a digit that is not a key is likelier a slip than a column to ignore.
        slips = any(char.isdigit() for position in others for char in header.headings[position])
        return found if len(found) > max(len(others), 1) and not slips else []

    def _only_other(self, header: Header, spare: Sequence[int], faults: Faults) -> int:
        value = self.value
        if len(spare) == 1 and not (value.heading and self.file):
            return spare[0]
        shown = listing((header.headings[position].strip()[:40] for position in spare), 20)
        message = f"cannot tell which column holds `{value.name}`: it could be {shown}"
        hint = f'name it in the plan, as in `(heading: "{header.headings[spare[0]] if spare else "..."}")`'
        if not spare:
            message, hint = f"there is no column of values for `{value.name}`", "add one, with a heading"
        elif value.heading:
            message = f"no column is headed {quoted(value.heading)}; besides the keys there are {shown}"
        faults.add(DataCode.VALUE_COLUMN, message, hint, header.row, span=value.span)
        raise DataError(*faults.errors())
