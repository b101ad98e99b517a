"""Drives `nenkin lsp` in its own process, with pygls's client. In a text, `|` marks the cursor."""

import asyncio
import itertools
import random
import sys
from pathlib import Path

import pytest
from lsprotocol import types
from pygls.lsp.client import LanguageClient
from pygls.uris import to_fs_path

from support import ROOT, examples

PLAN = """\
import accounts, timelines

members {
  age:    years
  salary: yen per month
}

timeline career: yearly { retirement_age = 60 years }

## Article 12. The <b>account</b>.
account nac: cash_balance {
  pay_credit  = 5% * member.salary
  revaluation = 1%
  opening     = 0 yen
  lower_bound = principal
}

axis grade: one of junior, senior
table points by grade { junior: 1; senior: 2 }

function twice(amount, direction: rounding = up) = rounded(2 * amount, 1 yen, direction)

## Article 13. The lump sum.
lump_sum = twice(nac.payable[t: 1]) * points
"""


class Editor:
    def __init__(self, folder):
        self.folder, self.loop, self.names = folder, asyncio.new_event_loop(), itertools.count()
        self.client, self.published, self.complaints = LanguageClient("test", "1"), {}, []
        self.client.feature(types.WINDOW_SHOW_MESSAGE)(lambda params: self.complaints.append(params))
        self.client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(
            lambda params: self.published.update({params.uri: params.diagnostics})
        )
        self.wait(self.client.start_io(sys.executable, "-m", "nenkin", "lsp"))
        self.ask("initialize", types.InitializeParams(types.ClientCapabilities()))
        self.tell("initialized", types.InitializedParams())
        self.file = None

    def wait(self, work):
        return self.loop.run_until_complete(asyncio.wait_for(work, 120))

    def ask(self, method, params):
        async def asking():
            return await getattr(self.client, f"{method}_async")(params)

        return self.wait(asking())

    def tell(self, method, params):
        async def telling():
            getattr(self.client, method)(params)

        self.wait(telling())

    def open(self, text, path=None):
        if self.file:
            self.tell("text_document_did_close", types.DidCloseTextDocumentParams(self.file))
        self.file = types.TextDocumentIdentifier(
            (path or self.folder / f"案 {next(self.names)}.plan").as_uri()
        )
        item = types.TextDocumentItem(self.file.uri, "nenkin", 1, text.replace("|", ""))
        self.tell("text_document_did_open", types.DidOpenTextDocumentParams(item))
        *above, line = text.partition("|")[0].split("\n")
        self.cursor = types.Position(len(above), len(line.encode("utf-16-le")) // 2)
        return self

    def change(self, text):
        changes = [types.TextDocumentContentChangeWholeDocument(text)]
        file = types.VersionedTextDocumentIdentifier(version=2, uri=self.file.uri)
        self.tell("text_document_did_change", types.DidChangeTextDocumentParams(file, changes))
        return self

    def faults(self):
        async def arrival():
            while self.file.uri not in self.published:
                await asyncio.sleep(0.01)

        self.wait(arrival())
        return list(self.published.pop(self.file.uri))

    def hover(self):
        found = self.ask("text_document_hover", types.HoverParams(self.file, self.cursor))
        return found and found.contents.value

    def definition(self):
        return self.ask("text_document_definition", types.DefinitionParams(self.file, self.cursor))

    def offers(self):
        items = self.ask("text_document_completion", types.CompletionParams(self.file, self.cursor))
        return [item.label for item in sorted(items, key=lambda item: item.sort_text)]

    def outline(self):
        return self.ask("text_document_document_symbol", types.DocumentSymbolParams(self.file))

    def edits(self):
        options = types.FormattingOptions(8, False)
        return self.ask("text_document_formatting", types.DocumentFormattingParams(self.file, options))


@pytest.fixture(scope="module")
def editor(tmp_path_factory):
    editor = Editor(tmp_path_factory.mktemp("plans"))
    yield editor
    editor.ask("shutdown", None)
    editor.tell("exit", None)
    editor.wait(editor.client.stop())
    editor.loop.close()
    assert editor.complaints == []


def edited(old, new):
    assert PLAN.count(old) == 1
    return PLAN.replace(old, new)


def cursor(marked):
    return edited(marked.replace("|", ""), marked)


def corners(range):
    return range.start.line, range.start.character, range.end.line, range.end.character


def test_faults_come_and_go_with_typing(editor):
    assert editor.open(PLAN).faults() == []
    (fault,) = editor.change("給与 = 1\r\n𠮷田 = 給与 + 𠮷田さん\r\n").faults()
    assert (fault.code, corners(fault.range)) == ("N201", (1, 11, 1, 16))
    assert fault.message.startswith("`𠮷田さん` is not defined\nhint: ")
    assert [fault.code for fault in editor.change("x = (1 +\n").faults()] == ["N102"]
    assert [fault.code for fault in editor.change("a = b\nb = a\n").faults()] == ["N403"]
    assert [fault.code for fault in editor.change('a = 1\ntest "t" { expect b == 1 }').faults()] == ["N201"]
    assert editor.change("x = 1").faults() == []


@pytest.mark.parametrize("other", ["x = (", "x = nowhere"])
@pytest.mark.parametrize("link", ['plan "A" extends "other.plan"', 'import dates, "other.plan"'])
def test_a_fault_in_another_file_shows_where_that_file_is_named(editor, link, other):
    path = editor.folder / "other.plan"
    path.write_text(other, encoding="utf-8")
    (fault,) = editor.open(f"y = x\n{link}\n").faults()
    assert corners(fault.range) == (1, link.index('"other'), 1, len(link))
    assert "other.plan:1:5" in fault.message
    assert fault.related_information[0].location.uri == path.as_uri()
    path.write_text("x = 1", encoding="utf-8")
    editor.tell("text_document_did_save", types.DidSaveTextDocumentParams(editor.file))
    assert editor.faults() == []


def test_a_bad_cell_shows_at_the_input_that_reads_it(editor):
    (editor.folder / "q.csv").write_text("year,q\n2020,1\n2021,oops\n", encoding="utf-8")
    (fault,) = editor.open('x = 1\ninput q[year]: number = "q.csv"\n').faults()
    assert fault.range.start.line == 1
    assert "q.csv, row 3" in fault.message
    (editor.folder / "reader.plan").write_text('input q[year]: number = "q.csv"', encoding="utf-8")
    (fault,) = editor.open('import dates\nimport "reader.plan"\nx = q[2020]').faults()
    assert corners(fault.range) == (1, 7, 1, 20)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (cursor("lump_|sum ="), ["Unit: yen", "Axes: member, grade", "Article 13. The lump sum."]),
        (cursor("nac.pay|able"), ["Unit: yen", "Axes: ", "member", "stdlib/accounts.plan"]),
        (cursor("pay_|credit"), ["setting pay_credit", "Unit: yen per month", "Axes: member"]),
        (cursor("reval|uation"), ["Read `as_step_starts`. As each step starts, at exact age and service"]),
        (cursor("twice(n|ac"), ["account nac: cash_balance\n", r"Article 12. The \<b\>account\</b\>."]),
        (cursor("* poi|nts") + "broken = (1 +\n", ["Unit: number", "Axes: grade"]),
    ],
)
def test_hover(editor, text, said):
    shown = editor.open(text).hover()
    assert [words for words in said if words not in shown] == []


@pytest.mark.parametrize(
    ("text", "file", "line"),
    [
        (cursor("twice(na|c"), None, "account |nac"),
        (cursor("nac.|payable"), "accounts", "  |payable ="),
        (cursor("reval|uation"), "accounts", "  setting |revaluation"),
        (cursor("retire|ment_age"), "timelines", "  setting |retirement_age"),
        (cursor("cash_|balance"), "accounts", "method account |cash_balance"),
        (cursor("= prin|cipal"), "accounts", "  setting lower_bound: one of none, |principal"),
        (cursor("round|ed("), "prelude", "function |rounded"),
        (cursor("round|ing"), "prelude", "type |rounding"),
        (cursor("import acc|ounts"), "accounts", "|language"),
        (cursor("member.sal|ary"), None, "  |salary"),
        (cursor("2 * amo|unt"), None, "function twice(|amount"),
        (cursor("[|t: 1]"), "timelines", "axis |t"),
        (cursor("sen|ior: 2"), None, "axis grade: one of junior, |senior"),
        (PLAN + "x = sum(a.pay|able for a in every account)", "accounts", "  |payable ="),
        (PLAN + "method x y { setting c: timeline; z = c.ste|ps }", "timelines", "  |steps ="),
        (PLAN + "x = twice(1 yen, dire|ction: up)", None, "function twice(amount, |direction"),
        ('plan "A" extends "cash_balance"\noverride nac { open|ing = 0 }', "accounts", "  setting |opening"),
        ('plan "A" extends "cash_b|alance"', "cash_balance", "|language"),
    ],
)
def test_definition(editor, text, file, line):
    found = editor.open(text).definition()
    path = Path(to_fs_path(found.uri))
    assert (path.stem == file) if file else (found.uri == editor.file.uri)
    written = (path.read_text(encoding="utf-8") if file else text).split("\n")[found.range.start.line]
    assert written.startswith(line.replace("|", ""))
    assert found.range.start.character == line.index("|")


@pytest.mark.parametrize(
    ("text", "offered", "left_out"),
    [
        (PLAN + "x = 1 + lu|", ["lump_sum", "twice", "rounded", "sum", "senior"], ["amount"]),
        (PLAN + "x = nac.|\ny = 2", ["payable", "balance"], ["lump_sum"]),
        (edited("member.salary", "(member.|"), ["age", "salary"], ["nac"]),
        (edited("lower_bound = principal", "lo|"), ["lower_bound", "round_to"], ["opening", "payable"]),
        (edited("  lower_bound = principal", "  |"), ["lower_bound"], ["opening", "lump_sum"]),
        (edited("opening     = 0 yen", "x = 1 +\n  |"), ["lump_sum"], ["round_to"]),
        (PLAN + "account b: cash_balance {\n  opening = 0\n  |\nx = 1", ["pay_credit"], ["opening"]),
        (PLAN + "timeline b: monthly { |", ["retirement_age"], ["steps_a_year"]),
        (PLAN + "account b: |", ["cash_balance"], ["monthly"]),
        (PLAN + "function f(a, bb = 1) =\n  a + |", ["a", "bb"], ["amount"]),
        (PLAN + "method a b {\n  setting c: timeline\n  d = c.|\n}", ["steps"], ["nac"]),
        (PLAN + "lump_sum = 1\nimport nowhere\nx = nac.|", ["payable"], []),
        (PLAN + "x = twice(1 yen, |", ["direction:"], []),
        (PLAN + "input x: |", ["rate", "yen", "grade"], ["nac"]),
        (PLAN + "# nac.|", [], ["payable", "nac"]),
        ("import dates, jp.|", ["life_tables"], ["dates"]),
        ('plan "A" extends "cash_balance"\noverride nac {\n  |\n}', ["revaluation"], ["nac"]),
        ("comply with jp.db_act { |", ["floor_rate"], ["sum"]),
    ],
)
def test_completion(editor, text, offered, left_out):
    labels = set(editor.open(text).offers())
    assert (set(offered) - labels, set(left_out) & labels) == (set(), set())


@pytest.mark.parametrize(
    ("text", "first"),
    [
        (edited("= principal", "= |"), ["none", "principal"]),
        (PLAN + "x = points[grade: |", ["junior", "senior"]),
        (PLAN + "x = if sex == |", ["male", "female"]),
        (PLAN + "x = twice(1 yen, direction: |)", ["half_up", "half_even", "up", "down"]),
    ],
)
def test_the_labels_that_fit_come_first(editor, text, first):
    assert editor.open(text).offers()[: len(first)] == first


def test_outline_of_a_file_that_does_not_parse(editor):
    symbols = editor.open(edited("= 1%", "= 1% +* (") + 'test "one" { expect 1 == }').outline()
    names = [
        "members",
        "timeline career",
        "account nac",
        "grade",
        "points",
        "twice",
        "lump_sum",
        'test "one"',
    ]
    assert [symbol.name for symbol in symbols] == names
    assert [part.name for part in symbols[0].children] == ["age", "salary"]
    assert (symbols[-2].detail, corners(symbols[-2].selection_range)) == (
        "Article 13. The lump sum.",
        (23, 0, 23, 8),
    )


def test_formatting(editor):
    (edit,) = editor.open("x=1\r\n𠮷=2").edits()
    assert (corners(edit.range), edit.new_text) == ((0, 0, 1, 4), "x = 1\r\n𠮷 = 2\r\n")
    assert not editor.open(PLAN).edits()
    assert editor.open("x=(").edits() is None


@pytest.mark.parametrize("seed", range(examples(10)))
def test_half_typed_text_is_always_answered(editor, seed):
    chance = random.Random(seed)
    path = chance.choice([*sorted((ROOT / "plans").glob("*.plan")), ROOT / "stdlib" / "timelines.plan"])
    text = path.read_text(encoding="utf-8").replace("|", "")
    start = chance.randrange(len(text))
    typed = chance.choice(["", ".", "(", "{", "}", '"', " = ", "\n  ", "[a: ", "𠮷"])
    editor.open(f"{text[:start]}{typed}|{text[start + chance.choice([0, 5, 60, len(text)]) :]}", path)
    (
        editor.offers(),
        editor.hover(),
        editor.definition(),
        editor.edits(),
    )  # A failure in the server is raised here.
    starts = [symbol.range.start.line for symbol in editor.outline()]
    assert starts == sorted(starts)
    assert starts or start < text.index("=")
