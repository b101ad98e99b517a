"""Signs and names, in the terminal and in LaTeX."""

RELATIONS = {
    "==": ("=", "="),
    "!=": ("≠", r"\ne"),
    "<": ("<", "<"),
    "<=": ("≤", r"\le"),
    ">": (">", ">"),
    ">=": ("≥", r"\ge"),
}
_ESCAPES = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": "'",
    "[": "{[}",
    "]": "{]}",
    "‰": r"\textperthousand{}",
}


def latex_text(text: str) -> str:
    """Users' text, which stays text."""
    return "".join(
        _ESCAPES.get(character, character if character.isprintable() else " ") for character in text
    )


def latex_name(name: str) -> str:
    return name if len(name) == 1 and name.isascii() and name.isalpha() else rf"\textit{{{latex_text(name)}}}"
