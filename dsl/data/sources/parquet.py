"""Parquet files, whose columns are already named and typed."""

import io

import polars as pl

from .. import limits
from ..codes import DataCode
from ..faults import Faults, refusal
from ..grid import Form, Grid, Header, Selection
from ..spec import File
from .frames import as_cells


def parquet_grid(file: File, data: bytes, request: Selection, faults: Faults) -> Grid:
    try:
        scan = pl.scan_parquet(io.BytesIO(data))
        header = Header(tuple(scan.collect_schema().names()))
        uses = request.choose(header, faults)
        positions = sorted({use.position for use in uses})
        size = scan.select(pl.len()).collect().item()
        limits.within(size * len(positions), limits.TEXT_CELLS, "cells", file.name, "split the file")
        columns = scan.select(pl.nth(positions)).collect().get_columns()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        message = "the Parquet file is damaged or cut short"
        raise refusal(DataCode.DAMAGED, message, file.name, "write or copy it again") from None
    cells = {
        position: as_cells(column, file.name) for position, column in zip(positions, columns, strict=True)
    }
    return Grid(header, uses, cells, range(1, size + 1), file, Form("parquet"))
