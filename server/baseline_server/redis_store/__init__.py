"""The store that several nodes share. docs/storage.md describes its keys.

No node leads. Each write is one script, which checks all that the writer assumed.
"""
