"""Pages, workbooks, CSV and Parquet."""

import csv
import hashlib
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import openpyxl
import polars
import pytest

import nenkin

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
TITLE = "<script>document.title = 'ran'</script> さくら $x$"
PLAN = f"""
plan "{TITLE}"
members {{ pay: yen }}
input rate = 1.5%
draw luck[year]: normal
## <b>Bold</b> claim.
output 給付[year from 2030 to 2033] = 1_000_000 yen * (1 + rate + luck / 100) ^ (year - 2030)
output total = sum(member.pay over members)
"""
MEMBERS = {"id": ["00123", "=1+1", "<i>x</i>"], "pay": [1_000_001, 2, 3]}


@pytest.fixture
def result(plan):
    return plan(PLAN).run(members=MEMBERS, inputs={"rate": "2%"}, per_member=True)


def test_a_page_is_self_contained_and_text_stays_text(result, tmp_path):
    result.save(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert not re.search(r"<script|<b>|<i>|<link|src=|href=\"[^#]|@import", page)
    assert "&lt;b&gt;Bold" in page
    assert page.count("<svg") == 1
    assert "1,061,208" in page


@pytest.mark.skipif(not BROWSER, reason="Chromium is not installed")
def test_a_browser_opens_a_comparison(plan, tmp_path):
    nenkin.compare([plan(PLAN)], vary={"rate": ["1%", "2%"]}, members=MEMBERS, scenarios=50).save(
        tmp_path / "a.html"
    )
    plan(PLAN).run(members=MEMBERS, scenarios=50).save(tmp_path / "b.html")
    flags = [
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
    ]
    flags += [
        f"--user-data-dir={tmp_path / 'profile'}",
        *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ]
    comparison, run = (
        subprocess.run(
            [BROWSER, *flags, "--dump-dom", (tmp_path / name).as_uri()], capture_output=True, timeout=120
        ).stdout.decode()
        for name in ("a.html", "b.html")
    )
    assert "<h1>rate = 2% against rate = 1%</h1>" in comparison
    assert "5% to 95% of scenarios)</text>" in comparison
    assert "<title>&lt;script&gt;" in run


def test_a_workbook_has_numbers_formats_and_frozen_headings(result, tmp_path):
    result.save(tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    rows = list(book["By member"].iter_rows(min_row=4))
    assert [(row[0].value, row[0].data_type) for row in rows] == [
        ("00123", "s"),
        ("=1+1", "s"),
        ("<i>x</i>", "s"),
    ]
    assert (rows[0][1].value, rows[0][1].number_format) == (1_000_001, "#,##0")
    assert book["By member"].freeze_panes == "A4"


def test_csv_opens_in_japanese_excel(result, tmp_path):
    result.save(tmp_path / "r.csv")
    content = (tmp_path / "r.csv").read_bytes()
    assert content.startswith(b"\xef\xbb\xbfoutput,year,member,value,unit\r\n")
    rows = list(csv.reader(content.decode("utf-8-sig").splitlines()))
    assert rows[1] == ["給付", "2030", "", "1000000", "yen"]
    assert [row[2] for row in rows[-3:]] == ["'00123", "'=1+1", "<i>x</i>"]


def test_parquet_keeps_ids_and_the_record(result, tmp_path):
    result.save(tmp_path / "r.parquet")
    frame = polars.read_parquet(tmp_path / "r.parquet").drop_nulls("member")
    assert frame.select("member", "value").rows() == [("00123", 1_000_001), ("=1+1", 2), ("<i>x</i>", 3)]
    assert json.loads(polars.read_parquet_metadata(tmp_path / "r.parquet")["nenkin"])[0]["inputs"] == {
        "rate": "2%"
    }


def test_the_record_has_the_version_hashes_inputs_and_seed(plan, tmp_path):
    (tmp_path / "m.csv").write_text("pay\n5\n")
    record = plan(PLAN).run(members=tmp_path / "m.csv", scenarios=3, seed=9).to_json()["record"]
    for name in ("m.csv", "test.plan"):
        assert (
            record["sha256"][str(tmp_path / name)]
            == hashlib.sha256((tmp_path / name).read_bytes()).hexdigest()
        )
    assert (record["inputs"], record["scenarios"], record["seed"]) == ({"rate": "1.5%"}, 3, 9)
    assert re.fullmatch(r"\d+\.\d+\.\d+", record["version"])


def test_members_in_memory_are_hashed_by_their_values(plan):
    hashes = [
        plan(PLAN).run(members={"pay": [pay]}).to_json()["record"]["sha256"]["members (in memory)"]
        for pay in (1, 1, 2)
    ]
    assert hashes[0] == hashes[1] != hashes[2]


def test_a_notebook_gets_tables(result):
    assert "<table>" in result._repr_html_()
    assert "<script>" not in result._repr_html_()


def test_an_input_is_never_written_over_even_through_a_link(plan, tmp_path):
    (tmp_path / "m.csv").write_text("pay\n5\n")
    (tmp_path / "link.csv").symlink_to(tmp_path / "m.csv")
    with pytest.raises(nenkin.NenkinError, match="is an input"):
        plan(PLAN).run(members=tmp_path / "m.csv").save(tmp_path / "link.csv")
    assert (tmp_path / "m.csv").read_text() == "pay\n5\n"


@pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_full_disk_or_an_interrupt_leaves_the_old_file_whole(result, tmp_path, monkeypatch, fault):
    def half(path, content):
        with open(path, "wb") as file:
            file.write(content[:10])
        raise fault

    (tmp_path / "r.json").write_text("old")
    monkeypatch.setattr(Path, "write_bytes", half)
    with pytest.raises((nenkin.NenkinError, KeyboardInterrupt)):
        result.save(tmp_path / "r.json")
    assert (tmp_path / "r.json").read_text() == "old"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["r.json", "test.plan"]


def test_a_workbook_with_too_many_rows_is_refused_before_any_is_laid_out(plan, tmp_path, monkeypatch):
    result = plan("output x[k from 1 to 1_100_000] = k").run()
    monkeypatch.setattr("nenkin.reports.parts.tables._cell", None)
    with pytest.raises(nenkin.PlanError, match="this table has 1,100,000"):
        result.save(tmp_path / "x.xlsx")
