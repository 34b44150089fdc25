"""Baseline against itself: `python -m benchmarks [SUITE ...]`."""

import sys
from argparse import ArgumentParser

from . import merging, refactorings, storage, views
from .measuring import print_profiles

_SUITES = {"storage": storage, "merging": merging, "refactorings": refactorings, "views": views}


def main() -> int:
    parser = ArgumentParser(description="Measure how Baseline's costs grow.")
    parser.add_argument("suites", nargs="*", help=", ".join(_SUITES))
    parser.add_argument("--profile", action="store_true", help="profile each step that is timed")
    options = parser.parse_args()
    if unknown := set(options.suites) - _SUITES.keys():
        parser.error(f"no such suite: {', '.join(sorted(unknown))}")
    if options.profile:
        print_profiles()
    print("| Measure | First, ms | Second, ms | Ratio | Limit |\n|---|--:|--:|--:|--:|")
    missed = 0
    for name in options.suites or _SUITES:
        for ratio in _SUITES[name].ratios():
            print(ratio, flush=True)
            missed += not ratio.met
    return 1 if missed else 0


sys.exit(main())
