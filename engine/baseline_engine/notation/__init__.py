"""The notation: scripts to operations and back."""
