"""Starts a plan of the user's own, as a copy of a shipped example with all that it reads."""

import contextlib
import os
import re
from pathlib import Path

from ..compiler.loading.modules import EXAMPLES, example_names, load_module
from ..compiler.loading.own_files import own_files
from ..diagnostics import listing, plan_error, suggestion
from .codes import Authoring


def start_plan(folder: Path, example: str) -> list[Path]:
    """Writes every file or none, and gives their paths. The plan's is the first."""
    if example not in example_names():
        hint = suggestion(example, example_names()) or f"the examples are {listing(example_names(), 30)}"
        raise plan_error(Authoring.NO_EXAMPLE, f"there is no example called `{example}`", None, hint)
    contents = {folder / path.relative_to(EXAMPLES): data for path, data in _contents(example).items()}
    if taken := [str(path) for path in contents if os.path.lexists(path)]:
        message = f"this would overwrite {listing(taken)}"
        raise plan_error(Authoring.IN_THE_WAY, message, None, "name a new or empty folder")
    _create(contents)
    return list(contents)


def _contents(example: str) -> dict[Path, bytes]:
    files = own_files(load_module(EXAMPLES / f"{example}.plan"))
    contents = {path: path.read_bytes() for path in files}
    for notes in dict.fromkeys(path.with_name("README.md") for path in files if path.suffix != ".plan"):
        if notes.is_file():
            contents[notes] = _credits(notes, {path.name for path in files})
    return contents


def _credits(notes: Path, names: set[str]) -> bytes:
    """The notes on where data comes from, without the rows about files that are not copied."""
    lines = notes.read_text(encoding="utf-8").splitlines(keepends=True)
    kept = [line for line in lines if not (row := re.match(r"\| `(.+?)`", line)) or row[1] in names]
    return "".join(kept).encode()


def _create(contents: dict[Path, bytes]) -> None:
    with contextlib.ExitStack() as undo:
        for path, data in contents.items():
            try:
                for folder in reversed(path.parents):
                    if not folder.is_dir():
                        folder.mkdir()
                        undo.callback(folder.rmdir)
                with path.open("xb") as file:
                    undo.callback(path.unlink)
                    file.write(data)
            except OSError as error:
                message = (
                    f"cannot create `{error.filename or path}`: {(error.strerror or str(error)).lower()}"
                )
                hint = "name a folder that you can write in"
                raise plan_error(Authoring.CANNOT_CREATE, message, None, hint) from None
        undo.pop_all()
