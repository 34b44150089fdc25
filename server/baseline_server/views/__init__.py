"""Named views. Each has a log of its own, made from its source's."""
