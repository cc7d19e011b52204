"""strz beside the standard bz2 module and indexed_bzip2, and how a Dask job scales: versus.py FILE"""

import bz2
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import IO, Any

import indexed_bzip2
import strz
import strz.dask
from distributed import Client, LocalCluster

RUNS = 3


def race(title: str, contenders: dict[str, Callable[[], object]]) -> None:
    """Prints the first one's speed over each of the others', from the best of alternating runs."""
    best = dict.fromkeys(contenders, float("inf"))
    for _ in range(RUNS):
        for name, work in contenders.items():
            start = time.perf_counter()
            work()
            best[name] = min(best[name], time.perf_counter() - start)
    ours, *others = best
    ratios = ", ".join(f"{best[name] / best[ours]:.2f}x {name} ({best[name]:.2f} s)" for name in others)
    print(f"{title}: {best[ours]:.2f} s, {ratios}", flush=True)


def drain(file: IO[bytes]) -> None:
    with file:
        while file.read(1 << 20):
            pass


def iterate(lines: Iterable[bytes]) -> None:
    for _ in lines:
        pass


def peak_memory(path: Path) -> int:
    script = (
        "import strz, sys\nfor _ in strz.open(sys.argv[1]): pass\nprint(open('/proc/self/status').read())"
    )
    status = subprocess.run([sys.executable, "-c", script, path], check=True, capture_output=True, text=True)
    return int(status.stdout.split("VmHWM:")[1].split()[0]) // 1000


def count_lines(client: Client, path: Path) -> None:
    strz.dask.read_text(path, blocksize="4MB", errors="replace").count().compute(scheduler=client)


def main() -> None:
    data = Path(sys.argv[1]).read_bytes()
    packed = strz.bz2.compress(data)
    race("compress", {"strz": lambda: strz.bz2.compress(data), "bz2": lambda: bz2.compress(data)})
    race("decompress", {"strz": lambda: strz.bz2.decompress(packed), "bz2": lambda: bz2.decompress(packed)})
    with tempfile.TemporaryDirectory() as folder:
        path, longer = Path(folder, "a.bz2"), Path(folder, "longer.bz2")
        path.write_bytes(packed)
        longer.write_bytes(packed * 5)
        openers: dict[str, Callable[[], Any]] = {
            "strz": lambda: strz.open(path),
            "indexed_bzip2": lambda: indexed_bzip2.open(str(path), parallelization=os.cpu_count()),
            "bz2": lambda: bz2.open(path),
        }
        race("read", {name: lambda opener=opener: drain(opener()) for name, opener in openers.items()})
        race("lines", {name: lambda opener=opener: iterate(opener()) for name, opener in openers.items()})
        print(f"peak memory: {peak_memory(path)} MB, and {peak_memory(longer)} MB for five times the file")

        options: dict[str, Any] = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
        with (
            LocalCluster(n_workers=2, **options) as pair,
            LocalCluster(n_workers=1, **options) as single,
            Client(pair) as two,
            Client(single) as one,
        ):
            race(
                "Dask, two workers",
                {"two": lambda: count_lines(two, longer), "one": lambda: count_lines(one, longer)},
            )


if __name__ == "__main__":
    main()
