"""The `baseline` command."""
