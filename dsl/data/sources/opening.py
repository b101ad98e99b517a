"""Opens a source of any kind. A file's format is told by its content, since endings often lie."""

from .. import limits
from ..codes import DataCode
from ..faults import Faults, refusal
from ..grid import Grid, Selection
from ..spec import File
from .frames import frame_grid
from .text import read_bytes

_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHERS = {
    b"%PDF-": "a PDF",
    b"\x1f\x8b": "a gzip archive",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}


def open_grid(source: object, request: Selection, faults: Faults) -> Grid:
    if isinstance(source, File):
        return file_grid(source, file_bytes(source), request, faults)
    return frame_grid(source, request, faults)


def file_bytes(file: File) -> bytes:
    return read_bytes(file.path, file.name, limits.FILE_BYTES)


def file_grid(file: File, data: bytes, request: Selection, faults: Faults) -> Grid:
    for start, what in _OTHERS.items():
        if data.startswith(start):
            hint = "save the table as CSV, a workbook or Parquet"
            raise refusal(DataCode.NOT_A_TABLE, f"the file is {what}, not a table", file.name, hint)
    # Each reader brings a heavy library with it.
    if data.startswith(_WORKBOOK):
        from .workbook import workbook_grid

        return workbook_grid(file, data, request, faults)
    if data.startswith(b"PAR1") and b"\0" in data[:256]:
        from .parquet import parquet_grid

        return parquet_grid(file, data, request, faults)
    from .delimited import delimited_grid

    return delimited_grid(file, data, request, faults)
