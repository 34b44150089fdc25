"""The messages between a client and a server, and the logic of both ends. Nothing here does I/O."""
