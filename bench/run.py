"""Runs benchmarks, and writes their tables, JSON and plot. scripts/bench calls this."""

import argparse
import contextlib
import json
import tempfile
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import accuracy
import airborne
import device_counts
import external
import globe
import ground
import interactive
import missions
import mistakes
import paleopole
import planets
import quality
import reading
import rock
import speed
import variants
from harness import BUILD, Table, crustmag

SECTIONS: dict[str, list[Callable[[], Table]]] = {
    "speed": [speed.targets, speed.kernel, speed.scaling],
    "variants": [variants.variants, variants.crossover, variants.machine_check],
    "device-counts": [
        device_counts.waits,
        device_counts.round_traffic,
        device_counts.agreement,
        device_counts.mission,
    ],
    "device-globe": [device_counts.globe],
    "mistakes": [mistakes.planted],
    "others": [speed.others],
    "truncation": [accuracy.truncation],
    "accuracy": [accuracy.against_qr],
    "synthetic": [quality.synthetic],
    "external": [external.known_crusts, external.beyond_the_tracks],
    "missions": [missions.synthetic],
    "misplaced": [missions.misplaced],
    "outside-mission": [missions.outside],
    "more-passes": [missions.scaling],
    "real": [quality.reiner_gamma, quality.outliers],
    "methods": [quality.known_crust, quality.surface, quality.second_stage, quality.poles],
    "ground": [
        ground.known_crusts,
        ground.other_crusts,
        ground.halves,
        ground.draws,
        ground.manual,
    ],
    "airborne": [airborne.highlands, airborne.inclinations],
    "britain": [airborne.britain],
    "reading": [reading.mission],
    "interactive": [interactive.explorer, interactive.resolution_tests, interactive.python],
    "resolution": [interactive.resolved_cells],
    "paleopole": [paleopole.parker, rock.cost, rock.reiner_gamma],
    "rock": [rock.coverage, rock.sparse_coverage],
    "synthesis": [planets.synthesis],
    "mars": [planets.mars],
    "moon": [planets.moon],
    "earth": [planets.earth],
    "globe": [globe.whole_moon],
    "night-arcs": [globe.night_arcs, globe.dipole_arcs],
    "default-globe": [globe.default_moon],
    "archive-globe": [globe.archive_moon],
    "ravat-globe": [globe.ravat_moon],
    "reweighted": [globe.reweighted],
    "one-system": [globe.one_system],
}
USUAL = ["speed", "variants", "others"]


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="scripts/bench", description="Time and check crustmag on this machine."
    )
    parser.add_argument(
        "sections",
        nargs="*",
        metavar="SECTION",
        default=USUAL,
        help=f"any of {', '.join(SECTIONS)}, or all (default: {' '.join(USUAL)})",
    )
    parser.add_argument(
        "-o", "--output", type=Path, default=BUILD / "bench-results", help="the folder for results"
    )
    arguments = parser.parse_args()
    names = list(SECTIONS) if arguments.sections == ["all"] else arguments.sections
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"there is no section {', '.join(unknown)}; choose from {', '.join(SECTIONS)}")
    output = arguments.output.resolve()
    output.mkdir(parents=True, exist_ok=True)

    machine = crustmag("info")
    hardware = "{processor}, {threads} threads, {instructions}, {blas}; {cuda_devices} GPUs".format(
        **machine
    )
    tables: list[Table] = []
    for name in names:
        for benchmark in SECTIONS[name]:
            print(f"{name}: {benchmark.__name__}", flush=True)
            with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
                tables.append(benchmark())

            if benchmark is variants.variants:
                gpus = {row.get("device") for row in tables[-1].rows if row["backend"] == "cuda"}
                hardware = ": ".join([hardware, *filter(None, gpus)])
                variants.plot(tables[-1], hardware, output / "variants.png")
            page = f"# crustmag {machine['version']}\n\n{hardware}\n\n"
            (output / "results.md").write_text(
                page + "\n".join(table.markdown() for table in tables)
            )
            (output / "results.json").write_text(
                json.dumps(
                    {"hardware": hardware, "tables": [asdict(t) for t in tables]},
                    indent=1,
                    default=float,
                )
            )
    print(f"Results are in {output}")


if __name__ == "__main__":
    main()
