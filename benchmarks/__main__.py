import sys

from . import merging, storage


def main() -> int:
    print("| Measure | First, ms | Second, ms | Ratio | Limit |\n|---|--:|--:|--:|--:|")
    missed = 0
    for suite in (storage, merging):
        for ratio in suite.ratios():
            print(ratio, flush=True)
            missed += not ratio.met
    return 1 if missed else 0


sys.exit(main())
