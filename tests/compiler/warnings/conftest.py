import pytest

from nenkin.compiler.loading.modules import load_module
from nenkin.compiler.pipeline import compile_run
from nenkin.compiler.program import Request
from nenkin.compiler.statements.testing import plan_warnings
from nenkin.diagnostics import distinct

from .plans import BASE


@pytest.fixture
def warnings_of(tmp_path):
    """The warnings about a plan's text and its tests. `base.plan` lies beside it."""

    def find(text):
        (tmp_path / "base.plan").write_text(BASE, encoding="utf-8")
        (tmp_path / "test.plan").write_text(text, encoding="utf-8")
        module = load_module(tmp_path / "test.plan")
        notes = compile_run(module, Request(), to_run=False).notes
        return distinct([*notes, *(plan_warnings(module, Request()) if module.tests else ())])

    return find
