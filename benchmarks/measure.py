"""Clocks, memory readings and the lines that report them."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np


def best_times(
    calls: Sequence[Callable[[], Any]], repeats: int
) -> tuple[list[float], list[Any]]:
    """Run the calls in turn; return each one's shortest time in seconds, and its result."""
    times, results = [np.inf] * len(calls), [None] * len(calls)
    for _ in range(repeats):
        for position, call in enumerate(calls):
            start = time.perf_counter()
            results[position] = call()
            times[position] = min(times[position], time.perf_counter() - start)
    return times, results


def agree(ours: Any, peer: Any) -> None:
    """Stop if the two sides did not compute the same thing."""
    np.testing.assert_allclose(ours, peer, rtol=1e-8)


def with_peak_memory(function: Callable[..., Any], *args: Any) -> tuple[Any, float]:
    """Run a module-level function in a new process; return its result and peak GB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, function, *args).result()


def _measured(function: Callable[..., Any], *args: Any) -> tuple[Any, float]:
    result = function(*args)
    if sys.platform == "linux":  # where ru_maxrss would include the parent's peak
        peak = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
        return result, int(peak) * 1024 / 1e9
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def report(label: str, figure: str, target: str = "", met: bool | None = None) -> None:
    """Print one measured figure, beside its target if it has one."""
    verdict = f"  [target {target}: {'met' if met else 'MISSED'}]" if target else ""
    print(f"{label:<52} {figure}{verdict}", flush=True)


def report_ratio(label: str, ours: float, peer: float, at_least: float | None = None) -> None:
    """Print two times and how many times faster ours is."""
    figure = f"{ours:9.4g} s, peer {peer:9.4g} s: {peer / ours:6.1f}x"
    if at_least is None:
        report(label, figure)
    else:
        report(label, figure, f"{at_least:g}x", peer / ours >= at_least)


def report_memory(label: str, timed: Callable[..., float], *args: Any) -> None:
    """Print the seconds that a function returns and its process's peak memory."""
    seconds, peak = with_peak_memory(timed, *args)
    report(label, f"{seconds:6.2f} s, {peak:.2f} GB", "2 GB", peak <= 2)
