"""The command as a whole process: against importing its dependencies, and with nothing compiled yet.

    python -m benchmarks.startup [LOG and the flags of fastbilevel solve]

With no arguments it solves a small synthetic log.
"""

import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# Only the libraries that a run with no report uses, which makes the comparison a strict one.
DEPENDENCIES = "click, numba, numpy, polars, scipy.sparse"
REPEATS = 7


def seconds(arguments: list[str], cache: Path) -> float:
    environment = {**os.environ, "FASTBILEVEL_CACHE_DIR": str(cache)}
    began = time.perf_counter()
    process = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True)
    elapsed = time.perf_counter() - began
    if process.returncode not in (0, 3):
        sys.exit(process.stderr)
    return elapsed


def synthetic_log(path: Path) -> str:
    draw = random.Random(0)
    rows = (
        f"{draw.randrange(150)},2026-03-05 {int(draw.triangular(0, 24, 19)):02}:30:00,{draw.randrange(20)}\n"
        for _ in range(10_000)
    )
    path.write_text("customer,time,cell\n" + "".join(rows))
    return str(path)


def main(arguments: list[str]) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cache, log = folder / "cache", arguments or [synthetic_log(folder / "synthetic.csv")]
        solve = ["-m", "fastbilevel", "solve", *log, "--no-report", "--out", str(folder / "out")]
        imports = ["-c", f"import {DEPENDENCIES}"]
        seconds(imports, cache)  # so that the cold run does not pay for reading the libraries from disk
        cold = seconds(solve, cache)
        # In turns, so that a change in the machine's load falls on all alike.
        commands = (imports, solve, ["-m", "fastbilevel", "--help"])
        rounds = [[seconds(command, cache) for command in commands] for _ in range(REPEATS)]
    importing, warm, helping = map(statistics.median, zip(*rounds, strict=True))
    print(f"| Process (median of {REPEATS}; the cold run once) | Seconds | Ratio |\n|---|---|---|")
    print(f"| `fastbilevel --help` | {helping:.2f} | |")
    print(f"| `import {DEPENDENCIES}` | {importing:.2f} | |")
    print(f"| `solve --no-report`, warm | {warm:.2f} | {warm / importing:.2f} × the imports |")
    print(f"| `solve --no-report`, empty cache | {cold:.2f} | {cold / warm:.1f} × the warm run |")


if __name__ == "__main__":
    main(sys.argv[1:])
