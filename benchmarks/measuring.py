"""The time and the peak memory of a piece of work."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import psutil


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def seconds_and_peak(work: Callable[[], Any], process: psutil.Process) -> tuple[float, int]:
    peak = 0
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(seconds, work)
        while not running.done():
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
    return running.result(), peak


def cpu_seconds_and_peak(work: Callable[[], Any], process: psutil.Process) -> tuple[float, int]:
    before = sum(process.cpu_times()[:2])
    _, peak = seconds_and_peak(work, process)
    return sum(process.cpu_times()[:2]) - before, peak
