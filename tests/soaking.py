"""Runs one check on many seeds, on every core. Its arguments are [COUNT [FIRST [PROCESSES]]]."""

import signal
import sys
import time
import traceback
from concurrent.futures import ProcessPoolExecutor
from functools import partial

_STUCK_SECONDS = 60  # of processor time, whatever else is running


def _give_up(*_):
    raise TimeoutError("it does not end")


def _failure(check, seed):
    signal.signal(signal.SIGPROF, _give_up)
    signal.setitimer(signal.ITIMER_PROF, _STUCK_SECONDS)
    try:
        check(seed)
    except Exception as error:
        return f"seed {seed}\n" + "".join(traceback.format_exception(error, limit=-6))
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return None


def soak(check, noun, count):
    """Returns the exit status."""
    given = [int(argument) for argument in sys.argv[1:]]
    count, first, processes = given + [count, 0, None][len(given) :]
    started, failed = time.monotonic(), 0
    with ProcessPoolExecutor(processes) as pool:
        reports = pool.map(partial(_failure, check), range(first, first + count), chunksize=50)
        for done, report in enumerate(reports, 1):
            if report:
                failed += 1
                print(report, flush=True)
            if done % max(count // 10, 1) == 0:
                print(f"{done:,} {noun} in {time.monotonic() - started:.0f} s", flush=True)
    print(f"{count - failed} passed, {failed} failed")
    return 1 if failed else 0
