"""What a fresh process pays before its first answer, with an empty kernel cache and with a full one."""

import os
import statistics
import subprocess
import sys
import tempfile
from argparse import Namespace

from benchmarks.page import duration, table

REPEATS = 5
SCRIPT = """
from time import perf_counter
marks = [perf_counter()]
from fastbilevel import datasets, solve
marks.append(perf_counter())
model = datasets.city(contracts=1)
marks.append(perf_counter())
for _ in range(2):
    solve(model, threads=1)
    marks.append(perf_counter())
print(*(after - before for before, after in zip(marks, marks[1:])))
"""


def _stages(cache: str) -> list[float]:
    environment = {**os.environ, "FASTBILEVEL_CACHE_DIR": cache}
    output = subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, text=True)
    return [float(word) for word in output.split()]


def run(options: Namespace) -> str:
    with tempfile.TemporaryDirectory() as cache:
        cold = _stages(cache)
        warm = [
            statistics.median(stage) for stage in zip(*(_stages(cache) for _ in range(REPEATS)), strict=True)
        ]
    runs = {"Empty: the kernels compile": cold, f"Full (median of {REPEATS})": warm}
    return table(
        ("Kernel cache", "Import", "Build the model", "First solve", "Second solve", "To the first answer"),
        ([name, *map(duration, stages), duration(sum(stages[:-1]))] for name, stages in runs.items()),
    )
