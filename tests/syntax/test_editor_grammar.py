import json
import re

from nenkin.syntax.lalr import machine
from support import ROOT

EXTENSION = ROOT / "grammar" / "vscode"


def read(name):
    return json.loads((EXTENSION / name).read_text(encoding="utf-8"))


def test_the_editor_colours_exactly_the_keywords_of_the_grammar():
    keywords = {each.pattern.value for each in machine().terminals if each.pattern.value.isidentifier()}
    coloured = [
        word
        for rule in read("plan.tmLanguage.json")["patterns"]
        if rule.get("name", "").startswith(("keyword.control", "keyword.other", "constant.language"))
        for word in re.search(r"\(\?:([a-z|]+)\)", rule["match"])[1].split("|")
    ]
    assert sorted(coloured) == sorted(keywords), "list each keyword once in plan.tmLanguage.json"


def test_the_extension_names_files_that_are_there():
    package = read("package.json")
    (language,), (grammar,) = (package["contributes"][part] for part in ("languages", "grammars"))
    assert (EXTENSION / package["main"]).is_file()
    assert read(language["configuration"])["comments"] == {"lineComment": "#"}
    assert (grammar["language"], grammar["scopeName"]) == (language["id"], read(grammar["path"])["scopeName"])
