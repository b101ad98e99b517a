"""Workbooks: .xlsx, .xls and .ods."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from xml.parsers import expat

import fastexcel
import polars as pl
from attrs import frozen

from ...diagnostics import DataError, listing, suggestion
from .. import words
from ..codes import DataCode
from ..faults import Faults, quoted, refusal
from ..grid import Form, Grid, Selection
from ..layout.sheet import Sheet, find_header, sheet_grid
from ..spec import File
from . import zipped

_DAMAGE = (
    fastexcel.FastExcelError,
    zipfile.BadZipFile,
    zlib.error,
    expat.ExpatError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    StopIteration,
    ValueError,
)


def workbook_grid(file: File, data: bytes, request: Selection, faults: Faults) -> Grid:
    with _reading(file):
        book = _Book.open(file, data)
        sheet = book.named(file.sheet) if file.sheet is not None else book.only_fitting(request, faults)
    if len(book.reader.sheet_names) > 1:
        faults.origin = f"{file.name}, sheet {quoted(sheet.form.sheet)}"
    return sheet_grid(file, sheet, request, faults)


@contextmanager
def _reading(file: File) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A panic in the library's Rust is no Exception, and its type cannot be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        message = "the file is damaged, has a password, or is not an .xlsx, .xls or .ods workbook"
        hint = "open it in a spreadsheet, and save it as .xlsx with no password, or as CSV"
        raise refusal(DataCode.DAMAGED, message, file.name, hint) from None


@frozen
class _Book:
    file: File
    format: str
    reader: fastexcel.ExcelReader
    archive: zipfile.ZipFile | None
    surveys: dict[str, zipped.Survey]

    @classmethod
    def open(cls, file: File, data: bytes) -> "_Book":
        if not data.startswith(b"PK"):
            return cls(file, "xls", fastexcel.read_excel(data), None, {})
        archive = zipfile.ZipFile(io.BytesIO(data))
        zipped.check_size(archive, file.name)
        if "xl/workbook.xml" in archive.namelist():
            return cls(file, "xlsx", fastexcel.read_excel(data), archive, {})
        surveys = zipped.survey_ods(archive, file.name)
        return cls(file, "ods", fastexcel.read_excel(data), None, surveys)

    def named(self, wanted: str) -> Sheet:
        names = self.reader.sheet_names
        found = [wanted] if wanted in names else [n for n in names if words.fold(n) == words.fold(wanted)]
        if len(found) != 1:
            message = f"there is no sheet {quoted(wanted)}; the sheets are {listing(names)}"
            hint = suggestion(wanted, names) or "name one of those"
            raise refusal(DataCode.SHEET, message, self.file.name, hint, self.file.span)
        return self._load(found[0])[0]

    def only_fitting(self, request: Selection, faults: Faults) -> Sheet:
        """The one visible sheet with the plan's columns, or else the closest, to tell its faults."""
        fitting: list[str] = []
        others: dict[str, int] = {}
        best, best_merit = Sheet(pl.DataFrame(), Form(self.format)), (False, -1)
        for name in self.reader.sheet_names:
            sheet, visible = self._load(name)
            named, header = find_header(sheet.head(), request.columns)
            if not visible or not header.row:
                continue
            trial = Faults(self.file.name, [])
            try:
                request.choose(header, trial)
                fits = not trial.count
            except DataError:
                fits = False
            if fits:
                fitting.append(name)
            others[name] = 0 if fits else named
            if (fits, named) > best_merit:
                best, best_merit = sheet, (fits, named)
        if len(fitting) > 1:
            message = f"{len(fitting)} sheets have the columns that the plan reads: {listing(fitting)}"
            hint = f'name one after the file\'s name, as in `(sheet: "{fitting[0]}")`'
            raise refusal(DataCode.SHEET, message, self.file.name, hint, self.file.span)
        if fitting and (
            near := [name for name, named in others.items() if named >= max(best_merit[1] - 1, 2)]
        ):
            message = (
                f"only the sheet {quoted(fitting[0])} is read, though {listing(near)} has most of its columns"
            )
            faults.say(
                "warning",
                DataCode.COLUMN_DOUBT,
                message,
                "put all the rows on one sheet, or name the sheet in the plan",
            )
        return best

    def _load(self, name: str) -> tuple[Sheet, bool]:
        survey = self.surveys.get(name, zipped.Survey(name))
        if self.archive:
            survey = zipped.survey_xlsx(self.archive, name, f"{self.file.name}, sheet {quoted(name)}")
        form = Form(self.format, sheet=name)
        if self.format != "xls" and not survey.rows:  # Also a sheet that is only a chart.
            return Sheet(pl.DataFrame(), form), False
        # As text, fastexcel rounds numbers to nine places, so they are read again as numbers.
        as_text = self.reader.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
        texts = as_text.to_polars()
        numbers = self.reader.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars()
        columns = [
            _column(text, number, survey, info.absolute_index)
            for text, number, info in zip(texts, numbers, as_text.selected_columns, strict=True)
        ]
        return Sheet(pl.DataFrame(columns), form), as_text.visible == "visible"


def _column(text: pl.Series, number: pl.Series, survey: zipped.Survey, position: int) -> pl.Series:
    """A column's cells as the sheet shows them, but to their full precision."""
    # Text such as the id `00123` also comes back as a number, and must stay as it was typed.
    rounded = text.str.contains(r"^-?(0|[1-9]\d*)(\.\d{0,8}[1-9])?$") & (
        text.cast(float, strict=False) != number
    )
    text = number.cast(pl.String).zip_with(rounded.fill_null(False), text)
    shown = dict(survey.errors.get(position, {}))
    if formats := survey.formats.get(position):
        values = number.to_list()
        for row, mark in formats.items():
            if row < len(values) and row not in shown and (value := values[row]) is not None:
                exact = Decimal(repr(value)).normalize()
                if mark.startswith(" "):
                    shown[row] = f"{exact:f}{mark[1:]}"
                else:
                    shown[row] = f"{exact.scaleb(2):f}%" if mark == "%" else f"{exact:f}".zfill(len(mark))
    if shown := {row: cell for row, cell in shown.items() if row < len(text)}:
        text = text.scatter(list(shown), list(shown.values()))
    return text.str.strip_chars().replace("", None).rename(str(position))
