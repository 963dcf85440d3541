"""What fits ask of a device, counted on the test double. Nothing here is a GPU's time."""

import json
import os
import resource
import subprocess
import sys
from pathlib import Path

from harness import BUILD, DATA, PAPER, PASSES, REINER_GAMMA, Report, Table, field_map, rms, synth

ON_DOUBLE = BUILD / "on_double"
MISSION = DATA / "whole_mission" / "all.csv.gz"
MODEL_L = (*PASSES["L"], *REINER_GAMMA)


def fit(backend: str, *arguments: object) -> Report:
    """A fit's report on one thread, with its processor time and any counts from the double."""
    settings = {
        "LD_LIBRARY_PATH": str(ON_DOUBLE),
        "OMP_NUM_THREADS": "1",
        "CRUSTMAG_DOUBLE_MEMORY": "16e9",
        "CRUSTMAG_DOUBLE_TIMES_THREADS": "1",
        "CRUSTMAG_DOUBLE_COUNTS": "counts.json",
    }
    command = (ON_DOUBLE / "crustmag", "invert", *arguments, "--backend", backend, "--json")
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(
        [*map(str, command), "-o", f"{backend}.nc"],
        env=os.environ | settings,
        capture_output=True,
        text=True,
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode != 0:
        raise RuntimeError(done.stderr)
    report: Report = json.loads(done.stdout)
    report["processor"] = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    if backend == "cuda":
        report |= json.loads(Path("counts.json").read_text())
    return report


def add_totals(table: Table, job: str, counts: Report) -> None:
    table.check(f"{job}: each launch's longest thread, summed, CPU s", counts["longest_threads"])
    for name in ("launches", "library_calls", "library_operations", "reductions", "bytes_down"):
        table.check(f"{job}: {name.replace('_', ' ')}", counts[name])


def waits() -> Table:
    table = Table("Counts on the test double: model L")
    auto = fit("cuda", *MODEL_L)
    table.check("auto: waits", auto["waits"], most=60)
    table.check("auto: allocations", auto["allocations"])
    table.check("auto: allocations after the first launch", auto["late_allocations"], most=0)
    add_totals(table, "auto", auto)

    few, many = (
        fit("cuda", *PASSES["L"], *PAPER, "--alphas", f"1e-10:{last}:{step}")["waits"]
        for last, step in ((1.9e-10, 1e-11), (1.999e-10, 1e-13))
    )
    table.check("10 alphas: waits", few)
    table.check("1000 alphas: waits", many, most=few)
    return table


def round_traffic() -> Table:
    table = Table("Counts on the test double: bytes brought back in a round of auto")
    # A given depth spares the pilot, and the first three rounds all learn everything. A given
    # alpha keeps the search at the end from differing.
    sources: tuple[object, ...] = ("--source-region", "10/16/20/26", "--spacing", 0.3)
    sources += ("--depth", 12, "--method", "auto", "--alpha", 1e-11)
    for passes in (20, 80, 320):
        synth("10/16/20/26", "30", "--passes", passes, "--position-error", "3/1/0.3")
        short, long = (fit("cuda", "passes.csv", *sources, "--rounds", n) for n in (2, 3))
        rounds = long["rounds"] - short["rounds"]
        table.add(
            points=long["points"],
            sources=long["sources"],
            bytes_a_round=(long["bytes_down"] - short["bytes_down"]) / rounds,
            waits_a_round=(long["waits"] - short["waits"]) / rounds,
        )
    return table


def agreement() -> Table:
    table = Table("The test double against the CPU: model L")
    for method in ("toyoshima", "auto", "ravat", "svm"):
        options = (
            (*PASSES["L"], *PAPER) if method == "toyoshima" else (*MODEL_L, "--method", method)
        )
        cpu, double = fit("cpu", *options), fit("cuda", *options)
        table.add(
            method=method,
            abic_apart=abs(cpu["abic"] - double["abic"]),
            stated_error=cpu["abic_error"],
            map_apart_nT=rms(field_map("cpu.nc") - field_map("cuda.nc")),
        )
    return table


def mission() -> Table:
    """Work is the processor time that the double takes over it."""
    table = Table("Counts on the test double: auto on a whole mission")
    if not MISSION.exists():
        table.add(skipped="set CRUSTMAG_TEST_DATA to a folder that holds whole_mission/")
        return table
    cpu, double = fit("cpu", MISSION, *REINER_GAMMA), fit("cuda", MISSION, *REINER_GAMMA)
    wide = 100 * double["wide_launch_work"] / double["launch_work"]
    host = 100 * (double["processor"] - double["work"]) / cpu["processor"]
    table.check("% of launched work that is in launches of 10,000 threads or more", wide, least=95)
    table.check("the host's time outside the back end, as % of the CPU fit's", host, most=3)
    table.check("ABIC apart", abs(cpu["abic"] - double["abic"]), most=cpu["abic_error"])
    table.check("waits", double["waits"], most=60)
    table.check("launches", double["launches"], most=4000)
    table.check("the CPU fit, s", cpu["processor"])
    table.check("allocations after the first launch", double["late_allocations"])
    add_totals(table, "in all", double)
    return table


def globe() -> Table:
    table = Table("Counts on the test double: the iterative solver on night-side arcs, half scale")
    script = DATA.parent / "tools" / "night_arcs.py"
    if not script.exists():
        table.add(skipped="set CRUSTMAG_TEST_DATA to a folder beside tools/night_arcs.py")
        return table
    subprocess.run([sys.executable, script, BUILD / "crustmag", ".", "--scale", "0.5"], check=True)
    cpu, double = (fit(backend, "passes.csv", "--radius", 868.7) for backend in ("cpu", "cuda"))
    host = 100 * (double["processor"] - double["work"]) / cpu["processor"]
    table.check("sources", double["sources"])
    table.check("the CPU fit, s", cpu["processor"])
    table.check("the host's time outside the back end, as % of the CPU fit's", host, most=2)
    table.check("ABIC apart", abs(cpu["abic"] - double["abic"]), most=cpu["abic_error"])
    table.check("waits", double["waits"])
    add_totals(table, "in all", double)
    return table
