"""The server: it keeps the primary of each document, and speaks the protocol over WebSockets."""
