"""`select` on a folder the size of a mission."""

import subprocess
import time
from pathlib import Path

import numpy as np
from harness import Table, crustmag

DAYS = 500
PATTERNS = 20
ROWS = 17280


def day_file(day: int) -> bytes:
    """A full day in Lunar Prospector's layout: a polar orbit under which the Moon turns."""
    seconds = 5.0 * np.arange(ROWS)
    phase = 2 * np.pi * seconds / 6700
    lon = 2 * np.pi * (day + seconds / 86400) / PATTERNS
    xyz = (
        1770 * np.array([np.cos(phase) * np.cos(lon), np.cos(phase) * np.sin(lon), np.sin(phase)]).T
    )
    fields = np.random.default_rng(day).normal(0, 3, (ROWS, 3))

    lines = []
    for t, b, p in zip(seconds.astype(int).tolist(), fields.tolist(), xyz.tolist(), strict=True):
        field = f"{b[0]:9.3f}{b[1]:8.3f}{b[2]:8.3f}"
        place = f"{p[0]:10.2f}{p[1]:9.2f}{p[2]:9.2f}"
        clock = f"{t // 3600:02}:{t // 60 % 60:02}:{t % 60:02}.0"
        lines.append(
            f"YYYY-MM-DDT{clock}{1 + t / 86400:12.6f}{field}{field}    0.020{place}{place}  1\r\n"
        )
    return "".join(lines).encode()


def mission() -> Table:
    table = Table(f"Selecting Reiner Gamma from {DAYS} synthetic day files")
    folder = Path("mission")
    folder.mkdir()
    for pattern in range(PATTERNS):
        text = day_file(pattern)
        for day in range(pattern, DAYS, PATTERNS):
            date = str(np.datetime64("1998-01-16") + day)
            (folder / f"MA{date[2:].replace('-', '')}.TAB").write_bytes(
                text.replace(b"YYYY-MM-DD", date.encode())
            )
    files = sorted(folder.iterdir())

    counting, reports = [], []
    for _ in range(4):
        start = time.perf_counter()
        subprocess.run(["wc", "-l", *files], check=True, capture_output=True)
        counting.append(time.perf_counter() - start)
        reports.append(crustmag("select", folder, "--region", "297/307/1/15", "-o", "selected.csv"))
    for path in files:
        path.unlink()

    ours = min(report["wall"] for report in reports)
    table.check("rows read", reports[0]["rows_read"])
    table.check("select, s", ours)
    table.check("select / wc -l", ours / min(counting), most=10)
    table.check("peak MB", reports[0]["peak_memory_bytes"] / 2**20, most=300)
    return table
