"""What is kept on disk never changes an answer."""

import os

import pytest

from nenkin import cache
from nenkin.compiler.modules import library_modules
from nenkin.diagnostics import Source
from nenkin.syntax import parser

TEXT = "".join(f"rule{n} = {n}.5% * 2026-04-01 # A comment.\n" for n in range(60))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    parser.machine()
    monkeypatch.setenv("NENKIN_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_a_kept_tree_is_the_tree_that_parsing_gives(monkeypatch):
    texts = [path.read_text(encoding="utf-8") for name, path in library_modules() if name.startswith("jp.d")]
    sources = [Source("x.plan", text) for text in (*texts, TEXT)]
    parsed = [repr(parser.parse_kept(source)) for source in sources]
    monkeypatch.setattr(parser, "parse", None)
    assert [repr(parser.parse_kept(source)) for source in sources] == parsed


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda data: data[:-40], lambda data: data.replace(b"rule7", b"rule8")]
)
def test_a_damaged_entry_is_made_again(folder, damage):
    source = Source("x.plan", TEXT)
    parsed = repr(parser.parse_kept(source))
    (path,) = folder.iterdir()
    whole = path.read_bytes()
    path.write_bytes(damage(whole))
    assert repr(parser.parse_kept(source)) == parsed
    assert path.read_bytes() == whole


def test_an_entry_under_another_name_is_not_read(folder):
    cache.Entry("a").write(1)
    (first,) = folder.iterdir()
    cache.Entry("b").write(2)
    first.replace(next(path for path in folder.iterdir() if path != first))
    assert cache.Entry("b").read() is None


def test_other_source_code_has_other_entries(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path)
    monkeypatch.setattr(cache, "source_digest", cache.source_digest.__wrapped__)
    (tmp_path / "module.py").write_text("x = 1")
    cache.Entry("a").write(1)
    assert cache.Entry("a").read() == 1
    (tmp_path / "module.py").write_text("x = 2")
    assert cache.Entry("a").read() is None


def test_the_least_recently_used_entries_go_and_other_files_stay(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 2500)
    for key in "ab":
        cache.Entry(key).write(key * 1000)
    (folder / "notes.txt").write_text("x" * 5000)
    for path in folder.iterdir():
        os.utime(path, (0, 0))
    cache.Entry("a").read()
    cache.Entry("c").write("c" * 1000)
    assert [cache.Entry(key).read() is not None for key in "abc"] == [True, False, True]
    assert (folder / "notes.txt").exists()


def test_it_can_be_turned_off(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NENKIN_CACHE", "off")
    cache.Entry("a").write(1)
    assert cache.Entry("a").read() is None
    assert not list(tmp_path.iterdir())


def test_a_folder_that_cannot_be_written_is_no_error(folder):
    folder.write_text("a file is in the way")
    assert len(parser.parse_kept(Source("x.plan", TEXT))) == 60


def test_a_file_that_changes_between_runs_is_read_again(plan, tmp_path):
    loaded = plan('input x[year]: number = "x.csv"\noutput total = sum(x over year)')
    for value in (1, 2, 1):
        (tmp_path / "x.csv").write_text(f"year,x\n1,{value}\n2,10\n")
        os.utime(tmp_path / "x.csv", (0, 0))
        assert loaded.run()["total"] == 10 + value
