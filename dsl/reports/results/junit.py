"""Tests, rules and proofs as JUnit XML, for a team's continuous integration."""

import re
from collections.abc import Mapping, Sequence
from typing import Literal
from xml.etree import ElementTree

from attrs import frozen

from ...analysis.regulation import Checked
from ...analysis.testing import TestOutcome
from ...proofs.verdicts import Verdict
from .findings import particulars

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@frozen
class Outcome:
    name: str
    result: Literal["passed", "failure", "skipped"]
    message: str = ""
    details: str = ""


def of_tests(outcomes: Sequence[TestOutcome]) -> list[Outcome]:
    return [
        Outcome(each.title, "failure", each.failures[0].message, "\n\n".join(map(str, each.failures)))
        if each.failures
        else Outcome(each.title, "passed")
        for each in outcomes
    ]


def of_rules(checked: Checked) -> list[Outcome]:
    """A warning, and what is left to check by hand, is skipped: neither fails a build."""
    outcomes = []
    for each in (*checked.rules, *checked.advice, *checked.by_hand):
        name = f"{each.id} ({each.citation})" + (f": {each.section}" if each.section else "")
        is_binding = each in checked.rules and each.status != "not_applicable"
        result: Literal["passed", "failure", "skipped"] = (
            "passed" if each.status == "holds" else "failure" if is_binding else "skipped"
        )
        message = "to be checked by hand" if each in checked.by_hand else each.status.replace("_", " ")
        outcomes.append(Outcome(name, result, message, "\n".join(particulars(each))))
    return outcomes


def of_proofs(verdicts: Sequence[Verdict]) -> list[Outcome]:
    return [
        Outcome(
            each.name,
            "passed" if each.status == "proved" else "skipped" if each.passed else "failure",
            each.status.replace("_", " "),
            "\n".join(
                [each.location, each.reason, *(each.counterexample.findings if each.counterexample else ())]
            ),
        )
        for each in verdicts
    ]


def as_junit(suites: Mapping[str, Sequence[Outcome]]) -> str:
    root = ElementTree.Element("testsuites")
    for title, outcomes in suites.items():
        results = [outcome.result for outcome in outcomes]
        counts = {
            "tests": len(results),
            "failures": results.count("failure"),
            "errors": 0,
            "skipped": results.count("skipped"),
        }
        suite = ElementTree.SubElement(
            root, "testsuite", {"name": title} | {k: str(n) for k, n in counts.items()}
        )
        for outcome in outcomes:
            case = ElementTree.SubElement(suite, "testcase", classname=title, name=outcome.name)
            if outcome.result != "passed":
                ElementTree.SubElement(case, outcome.result, message=outcome.message).text = outcome.details
    ElementTree.indent(root)
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n'
        + _NOT_IN_XML.sub("?", ElementTree.tostring(root, "unicode"))
        + "\n"
    )
