import random

import attrs
import pytest

from nenkin.compiler.drafting import draft_run, elaborate
from nenkin.compiler.loading.modules import EXAMPLES, example_names, load_module
from nenkin.compiler.program import Request
from nenkin.diagnostics import PlanError, Source, Span
from nenkin.syntax import formatter
from nenkin.syntax.formatter import formatted
from nenkin.syntax.lines import read_lines
from nenkin.syntax.parser import parse
from support import ROOT, examples

PLANS = [
    path
    for folder in ("plans", "stdlib", "tests", "benchmarks")
    for path in sorted((ROOT / folder).rglob("*.plan"))
    if not path.name.startswith("N10")  # These show faults of syntax.
]

TIDY = """\
comply with jp.db_act as of 2026-04-01 { floor_rate = 0.3% }

members = "m.xlsx" (sheet: "名簿") {
  性別:   sex
  salary: yen per month (scale: 1000) optional

  columns 性別, salary
  "甲":   male,    300
}

## Article 12.
account 口座: cash_balance {
  拠出率      = -5% * f(a, b: -1)[t - 1]  # one
  revaluation = x with { a = 1; b = 2 }   # two
  # Within a run.
  on          = [a, b]

  after = 1
}

table 支給率 by service, reason {
  columns            自己都合, death
  from  0 years:           0%,  100%
  from 10 to 20 yen:     -75%,    1%
}

table steps by sex, factor {
  male,    1: 1 + x
  female, -2: y
}

fund[initial] = 1
fund[a]       = 2
value[0] = 0
value[t from 1 to 2] = 1

x =
  if a then
    if b then 1
    else 2
      cap 3
  else g(
    1, 2
  ) + 3

rule some_id "citation"
  for each annuity a from 2020-01-01 advisory {
  given a is life and not a has term
  claim -a.x <= 1
  # The end.
}
"""


def fmt(text):
    return formatted(Source("test.plan", text))


def bare(node):
    """A tree or a graph without its positions, but with the comment that each place has."""
    if isinstance(node, Span):
        return node.doc
    if isinstance(node, dict):
        return [(bare(key), bare(value)) for key, value in node.items()]
    if isinstance(node, tuple | list):
        return [bare(item) for item in node]
    if attrs.has(type(node)):
        return type(node), [bare(getattr(node, field.name)) for field in attrs.fields(type(node))]
    return node.tobytes() if hasattr(node, "tobytes") else node


def scrambled(text, seed):
    """The same lines of the same words, with other spaces and more blank lines."""
    chance, out = random.Random(seed), []

    def spaces():
        return chance.choice([" ", "  ", "\t", "\u3000", "     "])

    for line in read_lines(Source("test.plan", text)):
        written = spaces() * chance.randrange(2)
        for word, following in zip(line.words, [*line.words[1:], None], strict=False):
            touches = following and following.start == word.start + len(word.text)
            # At the start of a line, `-1` starts a row and `- 1` goes on from the line above.
            written += word.text + (
                "" if touches and (word.role == "-" or chance.random() < 0.5) else spaces()
            )
        out += [written + line.comment + spaces()] * (chance.randint(1, 3) if line.is_blank else 1)
    return "\n".join(out)


def test_the_layout():
    squashed = "\n".join(" ".join(line.split()) for line in TIDY.splitlines())
    assert fmt(squashed) == fmt(TIDY) == TIDY


@pytest.mark.parametrize(
    ("messy", "tidy"),
    [
        ("", ""),
        ("\n\n# only  this \n\n", "# only  this\n"),
        ("x=a-b*-c^2;y=( a ) . b [ 1 ]", "x = a - b * -c ^ 2; y = (a).b[1]\n"),
        (
            'test "a  #b"{\n\n\texpect x\n\n\n expect(y)\n\n}',
            'test "a  #b" {\n  expect x\n\n  expect (y)\n}\n',
        ),
        ("## loose\n\n\n  ## attached\nx=1", "## loose\n\n## attached\nx = 1\n"),
        ("給与＝３００円＊（１＋率）　＃　注", "給与 ＝ ３００ 円 ＊ （１ ＋ 率）  ＃　注\n"),
        ("table a by k {\n1: 5\n-1: 6\n- 2\n}", "table a by k {\n   1: 5\n  -1: 6\n    - 2\n}\n"),
        ("a b: c {\nx=1; yy=2\nlong=3\n}", "a b: c {\n  x = 1; yy = 2\n  long = 3\n}\n"),
    ],
)
def test_small_cases(messy, tidy):
    assert fmt(messy) == tidy


@pytest.mark.parametrize("path", PLANS, ids=lambda path: str(path.relative_to(ROOT)))
def test_a_plan_keeps_its_tree_and_has_one_layout_however_it_is_spaced(path):
    text = path.read_text(encoding="utf-8")
    tidy = fmt(text)
    if tidy != text:
        assert fmt(tidy) == tidy
        assert bare(parse(Source("", tidy))) == bare(parse(Source("", text)))
    for seed in range(examples(1)):
        assert fmt(scrambled(text, f"{path.name}{seed}")) == tidy


@pytest.mark.parametrize("name", example_names())
@pytest.mark.slow
def test_an_example_keeps_its_graph(name):
    path = EXAMPLES / f"{name}.plan"
    text = path.read_text(encoding="utf-8")
    before, after = (
        elaborate(load_module(path, each), lambda context: draft_run(context, Request())).scope.context.rules
        for each in (text, fmt(scrambled(text, name)))
    )
    assert len(before) > 3
    assert [(r.name, r.unit, r.axes, r.doc) for r in before.values()] == [
        (r.name, r.unit, r.axes, r.doc) for r in after.values()
    ]
    assert bare([rule.body for rule in before.values()]) == bare([rule.body for rule in after.values()])


@pytest.mark.parametrize(("old", "new"), [("1", "2"), ("## a", "## a\n"), ("## a", ""), ("=", "")])
def test_a_layout_that_would_change_the_plan_is_refused(monkeypatch, old, new):
    written = formatter._written
    monkeypatch.setattr(formatter, "_written", lambda line: written(line).replace(old, new))
    with pytest.raises(PlanError) as refusal:
        fmt("## a\nx=1\n")
    assert f"{refusal.value}\n" == (ROOT / "tests/authoring/golden/N840.txt").read_text(encoding="utf-8")
