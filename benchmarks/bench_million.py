"""A million locations, exactly and to within 1%. No peer can hold them."""

from benchmarks.bench_large import timed
from benchmarks.measure import report, with_peak_memory
from benchmarks.problems import KINDS

if __name__ == "__main__":
    for rtol in (0.01, 0):
        for kind in KINDS:
            (seconds, gap), peak = with_peak_memory(timed, 1_000_000, kind, rtol)
            report(f"{kind}, rtol={rtol}", f"{seconds:6.1f} s, {peak:.2f} GB, gap {gap:.0e}")
