"""Version control on histories: diffs, transfers, undo. See docs/algebra.md."""
