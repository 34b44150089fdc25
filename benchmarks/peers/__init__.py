"""Baseline beside the CRDT libraries and their servers, on the same work in one run."""
