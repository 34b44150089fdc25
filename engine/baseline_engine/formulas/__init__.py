"""Queries: timelines that are run on the present state to give a result, and not kept."""
