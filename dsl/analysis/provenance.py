"""What a result was made from, so that it can be made again."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from attrs import frozen

from ..compiler.program import Program, UsedInput
from ..graph.nodes import Lookup, walk
from ..graph.tables import Floats


@frozen(eq=False)
class Record:
    paths: tuple[Path, ...]
    files: Mapping[str, str]  # The SHA-256 of each plan and data file.
    held: Mapping[str, list[Floats]]  # Data that came from memory.
    inputs: tuple[UsedInput, ...]
    members: int | None
    scenarios: int | None
    seed: int

    def hashes(self) -> dict[str, str]:
        """Data in memory is hashed only now, since that takes as long as a native run."""
        return {
            **self.files,
            **{f"{name} (in memory)": _of_arrays(arrays) for name, arrays in self.held.items()},
        }

    def to_json(self) -> dict[str, Any]:
        return {
            "version": version(),
            "sha256": self.hashes(),
            "inputs": {input.name: input.text for input in self.inputs},
            "members": self.members,
            "scenarios": self.scenarios,
            "seed": self.seed,
        }


def record(program: Program) -> Record:
    held: dict[str, list[Floats]] = {}
    if program.members and program.members.rows is None:
        held["members"] = [program.members.columns[name] for name in sorted(program.members.columns)]
    for input in program.inputs:
        if input.in_memory:
            tables = [e.table for e in walk(program.graph.rules[input.rule].body) if isinstance(e, Lookup)]
            held[input.name] = [
                a for table in tables for a in (table.values, *(np.array(k.labels) for k in table.keys))
            ]
    files = {name: _of_file(path) for name, path in program.files.items() if path.is_file()}
    size = program.members.size if program.members else None
    return Record(
        tuple(program.files.values()), files, held, program.inputs, size, program.scenarios, program.seed
    )


def version() -> str:
    from importlib import metadata

    return metadata.version("nenkin")


def _of_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _of_arrays(arrays: list[Floats]) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array, "<f8").data)
    return digest.hexdigest()
