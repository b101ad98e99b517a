"""Every form that a run or a comparison can be written in."""

import json
from collections.abc import Callable, Mapping, Sequence

from ..analysis.comparing import Compared
from ..analysis.results import Run
from .contents import Part, Report, Room, comparison_report, run_report
from .records import as_csv, as_parquet

FORMATS = ("table", "json", "csv", "html", "xlsx", "parquet")
Writers = Mapping[str, Callable[[], str | bytes]]  # By format. Only the one that is wanted is called.


def as_json(content: object) -> str:
    return json.dumps(content, ensure_ascii=False, allow_nan=False) + "\n"


def report_of(found: Run | Compared, room: Room) -> Report:
    return run_report(found, room) if isinstance(found, Run) else comparison_report(found, room)


def runs_of(found: Run | Compared) -> Sequence[Run]:
    return [found] if isinstance(found, Run) else found.runs


def writers(found: Run | Compared, verdicts: Callable[[], list[Part]], *, to_a_file: bool) -> Writers:
    """`verdicts` gives the results of proofs and rules, which only a page or a workbook waits for."""
    runs, with_titles = runs_of(found), isinstance(found, Compared)

    def whole(room: Room) -> Report:
        report = report_of(found, room)
        report.parts.extend(verdicts())
        return report

    def table() -> str:
        from .terminal import drawn_report

        return drawn_report(report_of(found, Room()))

    def html() -> str:
        from .page import page

        return page(whole(Room()))

    def xlsx() -> bytes:
        from .workbook import MOST_ROWS, workbook

        return workbook(whole(Room(MOST_ROWS, every_scenario=True)))

    return {
        "table": table,
        "json": lambda: as_json(found.to_json()),
        "csv": lambda: as_csv(runs, with_titles=with_titles, for_a_spreadsheet=to_a_file),
        "html": html,
        "xlsx": xlsx,
        "parquet": lambda: as_parquet(runs, with_titles=with_titles),
    }
