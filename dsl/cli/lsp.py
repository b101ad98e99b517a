"""`nenkin lsp`."""

from typing import Annotated

import typer


def lsp(
    # Some editors pass it to every server.
    _: Annotated[bool, typer.Option("--stdio", hidden=True)] = False,
) -> None:
    """Serve an editor, over standard input and output."""
    from ..lsp.server import serve

    serve()
