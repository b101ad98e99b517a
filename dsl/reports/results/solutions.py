"""What `solve` found, in sentences."""

from ...analysis.solve.solving import Solution
from ...graph.units import percent
from ..parts.figures import single, unit_words


def described(solution: Solution) -> str:
    input, output = solution.input, solution.output

    def exact(value: float) -> str:
        return percent(value) if input.is_rate else f"{value:,.12g} {unit_words(input)}".strip()

    low, high = map(exact, solution.tried)
    below, above = (single(output, value) for value in solution.found)
    target = single(output, solution.target)
    if solution.status == "none":
        return (
            f"Found no {input.name} from {low} to {high} that makes {output.name} {target}.\n"
            f"At those ends it is {below} and {above}. Give another range with `--between`.\n"
        )
    answer = f"{input.name} = {exact(float(input.values))}\n"
    if solution.status == "met":
        return f"{answer}It makes {output.name} {target}, the target.\n"
    return (
        f"{answer}It makes {output.name} {single(output)}, the nearest to the target of {target}.\n"
        f"No value meets it exactly: {output.name} steps from {below} to {above} here.\n"
    )
