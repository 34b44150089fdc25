"""Files: Baseline's own log, and other people's formats. Internal: use `baseline`."""
