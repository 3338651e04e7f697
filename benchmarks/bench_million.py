"""A million locations, exactly and to within 1%. No peer can hold them."""

import signal

from benchmarks.bench_large import timed
from benchmarks.measure import report, with_peak_memory
from benchmarks.problems import KINDS

MINUTES = 15


def timed_within(seconds, *case):
    def stop(*_):
        raise TimeoutError

    signal.signal(signal.SIGALRM, stop)
    signal.alarm(seconds)
    try:
        return "{:6.1f} s, gap {:.0e}".format(*timed(*case))
    except TimeoutError:
        return f"not finished in {seconds:,} s"


if __name__ == "__main__":
    for rtol in (0.01, 0):
        for kind in KINDS:
            figure, peak = with_peak_memory(timed_within, 60 * MINUTES, 1_000_000, kind, rtol)
            report(f"{kind}, rtol={rtol}", f"{figure}, {peak:.2f} GB")
