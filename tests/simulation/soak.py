"""Runs many seeds, on every core: `python -m tests.simulation.soak [COUNT [FIRST [PROCESSES]]]`."""

import signal
import sys
import time
import traceback
from concurrent.futures import ProcessPoolExecutor

from tests.simulation.world import simulate

_STUCK_CPU_SECONDS = 20


def give_up(*arguments):
    raise TimeoutError("it does not end")


def failure(seed):
    signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, _STUCK_CPU_SECONDS)
    try:
        simulate(seed)
    except Exception as error:
        return f"seed {seed}\n" + "".join(traceback.format_exception(error, limit=-8))
    return None


def main(count=10_000, first=0, processes=None):
    started, failed = time.monotonic(), 0
    with ProcessPoolExecutor(processes) as pool:
        reports = pool.map(failure, range(first, first + count), chunksize=50)
        for done, report in enumerate(reports, 1):
            if report:
                failed += 1
                print(report, flush=True)
            if done % 1000 == 0:
                print(f"{done:,} worlds in {time.monotonic() - started:.0f} s", flush=True)
    print(f"{count - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
