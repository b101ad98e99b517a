"""What the families of warnings share."""

from ...diagnostics import Code, Diagnostic, Mark


def warning(code: Code, message: str, hint: str, *marks: Mark) -> Diagnostic:
    return Diagnostic(code, message, marks, hint, severity="warning")
