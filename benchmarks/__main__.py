import sys

from . import merging, storage, views


def main() -> int:
    print("| Measure | First, ms | Second, ms | Ratio | Limit |\n|---|--:|--:|--:|--:|")
    missed = 0
    suites = {"storage": storage, "merging": merging, "views": views}
    for name in sys.argv[1:] or suites:
        for ratio in suites[name].ratios():
            print(ratio, flush=True)
            missed += not ratio.met
    return 1 if missed else 0


sys.exit(main())
