"""Looks inside a zipped workbook for what fastexcel does not tell: its true size, errors and cell formats."""

import re
import zipfile
from collections.abc import Callable, Iterator
from pathlib import PurePosixPath
from xml.parsers import expat

from attrs import define, field

from .. import limits

Attributes = dict[str, str]
_BUILT_IN_PERCENT = {"9": "0%", "10": "0.00%"}
_SHOWN_UNIT = re.compile(r"[千百万]+[円人]|[%％‰]|[かヶヵカケ箇]月")
_HINT = "delete stray cells far from the table and sheets that are not needed, or save the table as CSV"


@define
class Survey:
    """One sheet. Cells are keyed by column, then by row, both from 0."""

    place: str
    rows: int = 0
    columns: int = 0
    errors: dict[int, dict[int, str]] = field(factory=dict)
    # "%", the zeros that pad a number, or a space and the unit that is shown after it.
    formats: dict[int, dict[int, str]] = field(factory=dict)

    def reach(self, rows: int, columns: int) -> None:
        """fastexcel takes room for every cell up to the farthest, however empty."""
        if rows > self.rows or columns > self.columns:
            self.rows, self.columns = max(self.rows, rows), max(self.columns, columns)
            limits.within(
                self.rows * self.columns, limits.SHEET_CELLS, "cells in the sheet", self.place, _HINT
            )


def check_size(archive: zipfile.ZipFile, name: str) -> None:
    size = sum(part.file_size for part in archive.infolist())
    limits.within(size, limits.UNPACKED_BYTES, "bytes in the unpacked workbook", name, _HINT)
    # Reading stops at each stated size, so a part that understates its size fails its checksum.
    if archive.testzip():
        raise zipfile.BadZipFile


def survey_xlsx(archive: zipfile.ZipFile, sheet: str, place: str) -> Survey:
    links = {a["Id"]: a["Target"] for _, a in _tags(archive, "xl/_rels/workbook.xml.rels") if "Id" in a}
    link = next(
        a["id"] for tag, a in _tags(archive, "xl/workbook.xml") if tag == "sheet" and a["name"] == sheet
    )
    scan = _XlsxScan(Survey(place), _styles(archive))
    _parse(archive, str(PurePosixPath("/xl") / links[link])[1:], scan.start, scan.text)
    scan.end_cell()
    return scan.survey


def survey_ods(archive: zipfile.ZipFile, place: str) -> dict[str, Survey]:
    """Every sheet at once, since fastexcel loads them all as it opens the file."""
    scan = _OdsScan(place, Survey(place))
    _parse(archive, "content.xml", scan.start)
    cells = sum(survey.rows * survey.columns for survey in scan.sheets.values())
    limits.within(cells, limits.SHEET_CELLS, "cells in the workbook", place, _HINT)
    return scan.sheets


@define
class _XlsxScan:
    survey: Survey
    styles: dict[str, str]
    row: int = -1
    column: int = -1
    kind: str = ""
    style: str = ""
    uncalculated: bool = False
    tag: str = ""

    def start(self, tag: str, attributes: Attributes) -> None:
        self.tag = tag
        if tag == "c":
            self.end_cell()
            self.column += 1
            if where := attributes.get("r"):
                letters = where.rstrip("0123456789")
                self.row, self.column = int(where[len(letters) :]) - 1, _column_number(letters)
            self.kind, self.style = attributes.get("t", "n"), attributes.get("s", "0")
        elif tag in ("v", "is"):
            self.survey.reach(self.row + 1, self.column + 1)
            self.uncalculated &= self.kind == "n"  # A formula may give empty text, but no empty number.
            if self.kind == "n" and self.style in self.styles:
                self.survey.formats.setdefault(self.column, {})[self.row] = self.styles[self.style]
        elif tag == "f":
            self.uncalculated = True
        elif tag == "row":
            self.end_cell()
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1

    def text(self, text: str) -> None:
        if self.tag == "v" and text.strip():
            self.uncalculated = False
            if self.kind == "e":
                self.survey.errors.setdefault(self.column, {})[self.row] = text

    def end_cell(self) -> None:
        if self.uncalculated:
            self.survey.reach(self.row + 1, self.column + 1)
            self.survey.errors.setdefault(self.column, {})[self.row] = "=(a formula with no saved result)"
        self.uncalculated = False


@define
class _OdsScan:
    place: str
    survey: Survey
    sheets: dict[str, Survey] = field(factory=dict)
    rows: range = range(0)
    column: int = 0

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag not in ("table", "table-row", "table-cell", "covered-table-cell"):
            return
        own = {_local(name): value for name, value in attributes.items() if not name.startswith("calcext:")}
        if tag == "table":
            self.survey, self.rows = Survey(self.place), range(0)
            self.sheets[own.get("name", "")] = self.survey
        elif tag == "table-row":
            self.rows = range(self.rows.stop, self.rows.stop + int(own.get("number-rows-repeated", 1)))
            self.column = 0
        else:
            columns = range(self.column, self.column + int(own.get("number-columns-repeated", 1)))
            self.column = columns.stop
            if "value-type" in own:
                self.survey.reach(self.rows.stop, columns.stop)
            is_error = attributes.get("calcext:value-type") == "error"
            if "value-type" in own and (is_error or own["value-type"] == "percentage"):
                found, mark = (self.survey.errors, "#ERROR") if is_error else (self.survey.formats, "%")
                for column in columns:
                    found.setdefault(column, {}).update(dict.fromkeys(self.rows, mark))


def _styles(archive: zipfile.ZipFile) -> dict[str, str]:
    """The cell styles that change what a number means to its reader."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    codes, used, section = dict(_BUILT_IN_PERCENT), [], ""
    for tag, attributes in _tags(archive, "xl/styles.xml"):
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = tag
        elif (section, tag) == ("numFmts", "numFmt"):
            codes[attributes["numFmtId"]] = attributes["formatCode"]
        elif (section, tag) == ("cellXfs", "xf"):
            used.append(codes.get(attributes.get("numFmtId", ""), ""))
    return {str(n): mark for n, code in enumerate(used) if (mark := _mark(code))}


def _mark(code: str) -> str:
    digits = re.sub(r'"[^"]*"|[\\_*].|\[[^]]*]', "", code)
    if "%" in digits:
        return "%"
    if unit := _SHOWN_UNIT.search(re.sub(r'["\\]', "", code)):
        # A comma after the digits shows thousands of what the cell holds.
        return " " + (unit[0].lstrip("千百万") if re.search(r"[0#],(?![0#])", digits) else unit[0])
    return digits if re.fullmatch("00+", digits) else ""


def _tags(archive: zipfile.ZipFile, part: str) -> Iterator[tuple[str, Attributes]]:
    limits.within(archive.getinfo(part).file_size, limits.XML_BYTES * 4, "bytes of XML", part, _HINT)
    found: list[tuple[str, Attributes]] = []
    _parse(archive, part, lambda tag, attributes: found.append((tag, attributes)))
    return ((tag, {_local(name): value for name, value in each.items()}) for tag, each in found)


def _parse(
    archive: zipfile.ZipFile,
    part: str,
    start: Callable[[str, Attributes], None],
    text: Callable[[str], None] | None = None,
) -> None:
    def refuse_entities(*_: object) -> None:
        raise expat.ExpatError

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, attributes: start(_local(tag) if ":" in tag else tag, attributes)
    parser.CharacterDataHandler = text
    parser.EntityDeclHandler = refuse_entities
    with archive.open(part) as stream:
        parser.ParseFile(stream)


def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1
