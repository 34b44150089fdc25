"""The expression language: its trees, types, functions and evaluation."""
