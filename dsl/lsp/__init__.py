"""The language server, which editors start with `nenkin lsp`."""
