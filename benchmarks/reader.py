"""How long a synthetic CSV log takes to become Networks, beside polars reading it with its times parsed.

    python -m benchmarks.reader [--rows 10000000] [--days 7] [--repeats 3]

Each measurement runs in a fresh process, so that its peak memory is its own. Imports are not timed.
The contestants take turns, and each keeps its least time. Polars gets the quicker of two ways to parse
the times, and may read the ids as numbers.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

MAX_RATIO, MAX_GIGABYTES, MAX_GROWTH = 4, 3, 12
_TASKS = ("polars-pattern", "polars-schema", "reader")
_CELLS = 2000
_PATTERN = "%Y-%m-%dT%H:%M:%S"
_FIRST_MIDNIGHT = 1_772_409_600  # 2026-03-02


def write_log(path: Path, rows: int, days: int, rows_a_day: int) -> None:
    """Commuters with 15-digit ids, three applications and two contracts. The rows are in no order."""
    random = np.random.default_rng(0)
    customers = max(rows // (days * rows_a_day), 1)
    home, work = random.integers(_CELLS, size=(2, customers))
    customer = random.integers(customers, size=rows)
    second = (random.normal(15, 5, rows) * 3600).astype(np.int64) % 86_400
    cell = np.where((second > 9 * 3600) & (second < 18 * 3600), work[customer], home[customer])
    cell = np.where(random.random(rows) < 0.2, random.integers(_CELLS, size=rows), cell)
    moment = _FIRST_MIDNIGHT + random.integers(days, size=rows) * 86_400 + second
    pl.DataFrame(
        {
            "customer": 208_010_000_000_000 + customer * 7919,
            "time": pl.Series(moment * 1000).cast(pl.Datetime("ms")),
            "cell": pl.Series([f"C{index:05}" for index in range(_CELLS)]).gather(cell),
            "application": pl.Series(["download", "web", "streaming"]).gather(random.integers(3, size=rows)),
            "contract": pl.Series(["premium", "standard", "standard", "standard"]).gather(customer % 4),
        }
    ).write_csv(path, datetime_format=_PATTERN)


def run_task(task: str, path: Path, rows: int, days: int, rows_a_day: int) -> None:
    """In the child process: do one task, and print its seconds and peak bytes."""
    from fastbilevel.io.log import load_log

    start = time.perf_counter()
    if task == "write":
        write_log(path, rows, days, rows_a_day)
    elif task == "polars-pattern":
        parsed = pl.col("time").str.to_datetime(_PATTERN, cache=False)
        assert pl.scan_csv(path).with_columns(parsed).collect().height == rows
    elif task == "polars-schema":
        assert pl.read_csv(path, schema_overrides={"time": pl.Datetime("ms")}).height == rows
    else:
        log = load_log(path)
        assert (log.rows, log.skipped, len(log.days)) == (rows, 0, days)
    seconds = time.perf_counter() - start
    unit = 1 if sys.platform == "darwin" else 1024
    print(json.dumps([seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit]))


def measure(task: str, path: Path, rows: int, options: argparse.Namespace) -> tuple[float, float]:
    """Seconds and peak bytes."""
    flags = {"task": task, "path": path, "rows": rows, "days": options.days, "rows-a-day": options.rows_a_day}
    command = [
        sys.executable,
        "-m",
        "benchmarks.reader",
        *(f"--{key}={value}" for key, value in flags.items()),
    ]
    return json.loads(subprocess.check_output(command))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--rows-a-day", type=int, default=20, help="of one customer, on average")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--task", help=argparse.SUPPRESS)
    parser.add_argument("--path", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.task:
        run_task(options.task, options.path, options.rows, options.days, options.rows_a_day)
        return
    print("| Rows | polars | Networks | Ratio | Peak memory |\n|---|---|---|---|---|")
    times = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for rows in options.rows // 10, options.rows:
            measure("write", path, rows, options)
            rounds = [[measure(task, path, rows, options) for task in _TASKS] for _ in range(options.repeats)]
            *baselines, seconds = np.min(rounds, axis=0)[:, 0]
            baseline, gigabytes = min(baselines), np.max(rounds, axis=0)[-1, 1] / 1e9
            times.append(seconds)
            figures = f"{baseline:.2f} s | {seconds:.2f} s | {seconds / baseline:.1f} | {gigabytes:.2f} GB"
            print(f"| {rows:,} | {figures} |")
    print()
    for name, value, limit in (
        ("Ratio to polars", seconds / baseline, MAX_RATIO),
        ("Peak gigabytes", gigabytes, MAX_GIGABYTES),
        ("Cost of ten times the rows", times[1] / times[0], MAX_GROWTH),
    ):
        print(f"{name}: {value:.2f}, target at most {limit}: {'met' if value <= limit else 'MISSED'}")


if __name__ == "__main__":
    main()
