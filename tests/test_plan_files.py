"""Runs the `test` blocks of the example plans, and of the plans under tests/ that test the library."""

import re

import pytest

import nenkin
from support import ROOT, assert_passes, native_is_slow

FILES = [
    path
    for folder in ("plans", "tests/stdlib", "tests/compiler")
    for path in sorted((ROOT / folder).rglob("*.plan"))
    if re.search(r'^test "', path.read_text(encoding="utf-8"), re.MULTILINE)
]


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.relative_to(ROOT).as_posix())
@native_is_slow
def test_blocks_hold(path, engine):
    assert_passes(nenkin.load(path).test(engine=engine))


def test_every_example_has_tests():
    assert set((ROOT / "plans").glob("*.plan")) <= set(FILES)
