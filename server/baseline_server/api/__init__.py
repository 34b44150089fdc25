"""The HTTP API of docs/http.md, for clients without a socket."""
