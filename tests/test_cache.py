"""What is kept on disk never changes an answer."""

import os
from pathlib import Path

import pytest

import nenkin
from nenkin import cache
from nenkin.analysis import proving
from nenkin.analysis.compare import comparing
from nenkin.compiler.binding.draws import Scenarios
from nenkin.compiler.loading.modules import library_modules, load_module
from nenkin.compiler.program import Request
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
    (package := tmp_path / "package").mkdir()
    monkeypatch.setattr(cache, "_PACKAGE", package)
    monkeypatch.setattr(cache, "source_digest", cache.source_digest.__wrapped__)
    (package / "module.py").write_text("x = 1")
    cache.Entry("a").write(1)
    assert cache.Entry("a").read() == 1
    (package / "module.py").write_text("x = 2")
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


SCHEME = """
input rates[year]: rate = "rates.csv"
input load = 1
members = "members.csv" { pay: number }
first = 2
second = 3
output total = sum(member.pay over members) * rates[2026] * first * second * load
rule small "Article 1" { claim total < 1000 }
prove "the load is above 0": load > 0
prove "a square is not negative" { for any load; claim load * load >= 0 }
"""
VARIANT = 'plan "Variant" extends "scheme.plan"\noverride first = 4\noverride second = 5\n'


@pytest.fixture
def compared(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"scheme.plan": SCHEME, "variant.plan": VARIANT}
    files |= {"rates.csv": "year,rates\n2026,0.1\n", "members.csv": "pay\n100\n200\n"}
    for name, text in files.items():
        Path(name).write_text(text)

    def compare(**settings):
        found = nenkin.compare(["scheme.plan", "variant.plan"], **settings).to_json()
        effects = [round(cause["effect"]["total"], 6) for cause in found["changes"][0]["causes"]]
        return effects, [check["rules"][0]["status"] for check in found["checks"]]

    return compare


def test_a_comparison_that_is_made_again_asks_nothing_twice(compared, monkeypatch):
    assert compared() == ([180, 240], ["holds", "holds"])
    monkeypatch.setattr("nenkin.analysis.regulation.compile_laws", None)
    runs = []
    monkeypatch.setattr(comparing, "run", lambda *a, run=comparing.run, **k: runs.append(a) or run(*a, **k))
    assert compared() == ([180, 240], ["holds", "holds"])
    assert len(runs) == 2


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("rates.csv", "0.1", "0.2"), ("members.csv", "200", "500"), ("scheme.plan", "load = 1", "load = 2")],
)
def test_a_change_to_any_file_is_seen(compared, name, old, new):
    compared()
    Path(name).write_text(Path(name).read_text().replace(old, new))
    assert compared() == ([360, 480], ["holds", "violated"])


@pytest.mark.parametrize("settings", [{"inputs": {"load": 2}}, {"members": {"pay": [600]}}])
def test_a_change_to_the_request_is_seen(compared, settings):
    compared()
    assert compared(**settings) == ([360, 480], ["holds", "violated"])


def test_a_claim_that_holds_is_decided_once_for_all_designs(compared, monkeypatch):
    decided, decide_all = [], proving.decide_all

    def counting(claims, *rest, **options):
        decided.extend(claim.name for claim in claims)
        return decide_all(claims, *rest, **options)

    monkeypatch.setattr(proving, "decide_all", counting)
    for name in ("scheme.plan", "variant.plan"):
        found = proving.statuses(load_module(Path(name)), Request())
        assert [status for _, status in found] == ["refuted", "proved"]
    assert decided == ["the load is above 0", "a square is not negative", "the load is above 0"]
    Path("scheme.plan").write_text(SCHEME.replace("load >= 0", "load >= 1"))
    assert proving.statuses(load_module(Path("variant.plan")), Request())[1][1] == "refuted"


def test_a_report_proves_a_plans_own_claim_for_the_scenarios_of_its_run(tmp_path):
    path = tmp_path / "p.plan"
    path.write_text('draw z: normal\nprove "there are few": sum(z * 0 + 1 over scenario) < 3')
    found = [proving.statuses(load_module(path), Request(scenarios=Scenarios(n))) for n in (2, 5)]
    assert [status for ((_, status),) in found] == ["proved", "refuted"]
