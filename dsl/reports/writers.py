"""Every form that a run or a comparison can be written in."""

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from attrs import evolve, frozen

from ..analysis.compare.comparing import Compared, outlook
from ..analysis.differences import Design
from ..analysis.results import Run
from ..compiler.program import Request
from ..runtime.engines.arrays.interpreter import Options
from .formats.records import as_csv, as_parquet
from .parts.outline import Report, Room
from .parts.tables import SHEET_ROWS
from .results.contents import comparison_report, outlook_part, run_report
from .results.verdicts import closing_parts, settings_part

FORMATS = ("table", "json", "csv", "html", "xlsx", "parquet")
Writers = Mapping[str, Callable[[], str | bytes]]  # By format. Only the one that is wanted is called.


def as_json(content: object) -> str:
    return json.dumps(content, ensure_ascii=False, allow_nan=False) + "\n"


@frozen(eq=False)
class Reportable:
    """A result, with what a page needs to add the results of proofs and rules."""

    found: Run | Compared
    designs: Sequence[Design]
    request: Request
    options: Options

    @property
    def runs(self) -> Sequence[Run]:
        return [self.found] if isinstance(self.found, Run) else self.found.runs

    @property
    def paths(self) -> list[Path]:
        return [path for run in self.runs for path in run.record.paths]

    def report(self, room: Room) -> Report:
        report = (
            run_report(self.found, room)
            if isinstance(self.found, Run)
            else comparison_report(self.found, room)
        )
        if room.every_rule:
            quiet = evolve(self.options, engine="auto")
            outlooks = self.found.outlooks if isinstance(self.found, Compared) else None
            outlooks = outlooks or [outlook(design, self.request, quiet) for design in self.designs]
            flows = [
                (evolve(flow, name="payments"), design.title)
                for flow, design in zip(outlooks, self.designs, strict=False)
                if flow
            ]
            report.parts[2:2] = [outlook_part(flows, room)] if flows else []
            report.records[1:1] = filter(None, map(settings_part, self.designs[:1]))
            report.parts.extend(
                closing_parts(self.designs, self.request, self.options, with_law=isinstance(self.found, Run))
            )
        return report

    def writers(self, *, to_a_file: bool) -> Writers:
        with_titles = isinstance(self.found, Compared)
        return {
            "table": self._table,
            "json": lambda: as_json(self.found.to_json()),
            "csv": lambda: as_csv(self.runs, with_titles=with_titles, for_a_spreadsheet=to_a_file),
            "html": self._page,
            "xlsx": self._workbook,
            "parquet": lambda: as_parquet(self.runs, with_titles=with_titles),
        }

    def _table(self) -> str:
        from .formats.terminal import drawn_report

        return drawn_report(self.report(Room()))

    def _page(self) -> str:
        from .formats.page import page

        return page(self.report(Room(every_rule=True)))

    def _workbook(self) -> bytes:
        from .formats.workbook import workbook

        return workbook(self.report(Room(SHEET_ROWS, every_scenario=True, every_rule=True)))
