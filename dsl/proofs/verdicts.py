"""What became of a claim. These are plain data, which pass between processes."""

from typing import Literal

from attrs import asdict, field, frozen

Status = Literal["proved", "refuted", "undecided", "not_applicable"]
Plain = float | int | str | bool


@frozen
class ClaimScope:
    """What a verdict covers, in words."""

    symbolic: tuple[str, ...] = ()
    fixed: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    rounding: str = ""
    faults: str = ""


@frozen
class ExampleValue:
    """One value of an unknown. `shown` spells it as a plan would."""

    name: str
    labels: dict[str, Plain]
    value: Plain
    shown: str
    presence_of: str | None = None  # As for its rule.


@frozen
class Counterexample:
    """Values at which the interpreter finds the claim false, or stops with `fault`."""

    claim: str
    entries: tuple[ExampleValue, ...]
    at: dict[str, Plain]
    findings: tuple[str, ...]
    fault: str | None = None

    def to_json(self) -> dict[str, object]:
        """An unknown with axes is a list of its entries, each with its labels."""
        inputs: dict[str, object] = {entry.name: entry.value for entry in self.entries if not entry.labels}
        for name in dict.fromkeys(entry.name for entry in self.entries if entry.labels):
            inputs[name] = [{"at": e.labels, "value": e.value} for e in self.entries if e.name == name]
        return {
            "claim": self.claim,
            "inputs": inputs,
            "at": self.at,
            "findings": self.findings,
            "fault": self.fault,
        }


@frozen
class Typeset:
    text: str
    latex: str


@frozen
class Verdict:
    name: str
    location: str
    status: Status
    claims: tuple[str, ...]
    scope: ClaimScope = field(factory=ClaimScope)
    reason: str = ""  # How it was proved, or why it is undecided or does not apply.
    counterexample: Counterexample | None = None
    statement: tuple[Typeset, ...] = ()
    result: tuple[Typeset, ...] = ()
    seconds: float = 0.0

    @property
    def passed(self) -> bool:
        return self.status in ("proved", "not_applicable")

    def to_json(self) -> dict[str, object]:
        return asdict(self) | {"counterexample": self.counterexample and self.counterexample.to_json()}
