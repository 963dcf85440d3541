"""Runs clang-tidy on all the C++ and CUDA code, as a build compiles it: tidy.py BUILD [WORD].

With WORD, only on the units whose paths hold it. CUDA sources are linted as the test double
compiles them, since clang-tidy cannot parse nvcc's.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def units_of(build: Path) -> dict[Path, dict[str, str]]:
    entries = json.loads((build / "compile_commands.json").read_text())
    units = {
        Path(entry["file"]): entry
        for entry in entries
        if " -x cu " not in entry["command"]
        and ".venv" not in entry["file"]
        and "nanobind" not in entry["file"]
    }

    # The example is built only against an installed crustmag.
    example = ROOT / "examples" / "cpp" / "reiner_gamma.cpp"
    command = f"c++ -std=c++17 -I{ROOT / 'include'} -c {example}"
    return units | {example: {"directory": str(build), "file": str(example), "command": command}}


def left_out(units: list[Path]) -> list[Path]:
    """Tracked sources that are neither a unit nor included by a batch of them."""
    batched = {
        Path(name) for unit in units for name in re.findall(r'#include "(/.*)"', unit.read_text())
    }
    tracked = subprocess.check_output(["git", "ls-files", "*.cpp", "*.cu"], cwd=ROOT, text=True)
    return sorted({ROOT / name for name in tracked.splitlines()} - batched - set(units))


def main() -> int:
    units = units_of(Path(sys.argv[1]).resolve())
    missing = left_out(list(units))
    for source in missing:
        print(f"{source} is not part of this build, so it cannot be linted")

    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        Path(folder, "compile_commands.json").write_text(json.dumps(list(units.values())))
        tidy = ["clang-tidy", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", "-p", folder]

        def passes(unit: Path) -> bool:
            quiet_flags = ["--extra-arg=-Wno-error", "--extra-arg=-Wno-unknown-warning-option"]
            done = subprocess.run([*tidy, *quiet_flags, unit], capture_output=True, text=True)
            print(done.stdout, end="", flush=True)
            return done.returncode == 0

        results = list(
            pool.map(passes, [unit for unit in units if "".join(sys.argv[2:]) in str(unit)])
        )
    print(f"clang-tidy: {results.count(False)} of {len(results)} units have findings")
    return 0 if all(results) and not missing else 1


if __name__ == "__main__":
    sys.exit(main())
