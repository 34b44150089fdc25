"""States, operations and their algebra. No I/O and no clock. Internal: use `baseline`."""
