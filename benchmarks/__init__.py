"""How costs grow, as ratios within one run: `python -m benchmarks`."""
