"""Projection and retraction: how concurrent timelines pass each other. See docs/algebra.md."""
