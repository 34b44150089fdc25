"""Runs many random histories, on every core: `python -m tests.laws.soak [COUNT [FIRST]]`."""

import signal
import sys
import time
import traceback
from concurrent.futures import ProcessPoolExecutor

from tests.laws import histories


def _give_up(*_):
    raise TimeoutError("this history does not end")


def failure(seed):
    signal.signal(signal.SIGPROF, _give_up)
    signal.setitimer(signal.ITIMER_PROF, 60)  # of processor time, whatever else is running
    try:
        histories.check(seed)
    except Exception as error:
        return f"seed {seed}\n" + "".join(traceback.format_exception(error, limit=-4))
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return None


def main(count=100_000, first=0):
    started, failed = time.monotonic(), 0
    with ProcessPoolExecutor() as pool:
        for done, report in enumerate(
            pool.map(failure, range(first, first + count), chunksize=100), 1
        ):
            if report:
                failed += 1
                print(report, flush=True)
            if done % 5000 == 0:
                print(f"{done:,} histories in {time.monotonic() - started:.0f} s", flush=True)
    print(f"{count - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
