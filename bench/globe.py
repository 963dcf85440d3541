"""The whole Moon, on synthetic passes. These take from minutes to half an hour each."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
from harness import (
    BUILD,
    DATA,
    FIELD,
    SIGMA,
    Table,
    crustmag,
    invert,
    predict,
    rms,
    run_json,
    synth,
)

GLOBE = "0/360/-90/90"
TENTH = "0/72/-30/30"
SOURCES = ("--spacing", np.degrees(np.sqrt(4 * np.pi / 100_000)), "--depth", 20)
RAVAT = ("--method", "ravat", *SOURCES)
QUADRATIC = (*RAVAT, "--prior", "br-l2", "--noise", "uniform")


def survey(region: str, points: int, altitudes: str = "15:50", *flight: object) -> None:
    truth = ("--truth", "truth.csv", "--truth-altitude", 30, "--truth-spacing", 0.5)
    synth(
        region, altitudes, "--points", points, "--depth", 20, *truth, *(flight or ("--gaps", 0.05))
    )


def field_and_error() -> tuple[pd.DataFrame, np.ndarray]:
    truth = pd.read_csv("truth.csv")
    return truth, (predict("model.nc", "truth.csv")[FIELD] - truth[FIELD]).to_numpy()


def correlation_of(truth: pd.DataFrame, errors: np.ndarray) -> float:
    values = truth[FIELD].to_numpy()
    return float(np.corrcoef(values.ravel(), (values + errors).ravel())[0, 1])


def near_borders(truth: pd.DataFrame) -> np.ndarray:
    """Within a degree or so of an edge of the cube, where blocks and cells end."""
    lon, lat = np.radians(truth[["lon", "lat"]].to_numpy().T)
    sizes = np.sort(np.abs([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]), 0)
    return np.asarray(sizes[1] > 0.965 * sizes[2])


def check_map(table: Table) -> None:
    truth, errors = field_and_error()
    polar = np.abs(truth["lat"].to_numpy()) > 80
    border = near_borders(truth) & ~polar
    elsewhere = rms(errors[~border & ~polar])
    table.check("correlation with the truth at 30 km", correlation_of(truth, errors), least=0.98)
    table.check("the truth's rms, nT", rms(truth[FIELD].to_numpy()))
    table.check("rms error away from borders and poles, nT", elsewhere)
    table.check("error along borders / elsewhere", rms(errors[border]) / elsewhere, most=1.2)
    table.check(
        "error poleward of 80 degrees / elsewhere", rms(errors[polar]) / elsewhere, most=1.2
    )


def whole_moon() -> Table:
    table = Table(
        "The whole Moon (synthetic): 1,000,000 points, 100,000 sources, differences, br-l2"
    )
    survey(TENTH, 100_000)
    tenth = invert("passes.csv", *QUADRATIC)

    survey(GLOBE, 1_000_000)
    whole = invert("passes.csv", *QUADRATIC)
    table.check("sources", whole["sources"])
    table.check("the whole invert, s", whole["wall"])
    table.check("peak GB", whole["peak_memory_bytes"] / 2**30, most=4)
    table.check("a tenth of the area, s", tenth["wall"])
    table.check("ten times the area / a tenth", whole["wall"] / tenth["wall"], most=11)

    check_map(table)
    table.check(
        "a global map at 0.25 degrees, s",
        crustmag("map", "model.nc", "--altitude", 30, "--spacing", 0.25, "-o", "map.nc")["wall"],
    )
    return table


def timed_fit(table: Table, most_gb: float) -> float | None:
    """Fits passes.csv. Returns the seconds of any other build that CRUSTMAG_BASELINE names."""
    report = invert("passes.csv")
    table.check("sources", report["sources"])
    table.check("the whole invert, s", report["wall"])
    table.check("peak GB", report["peak_memory_bytes"] / 1e9, most=most_gb)
    other = os.environ.get("CRUSTMAG_BASELINE")
    if other is None:
        return None
    seconds = float(run_json(other, "invert", "passes.csv", "-o", "other.nc", "--json")["wall"])
    table.check("over the baseline's", report["wall"] / seconds)
    return seconds


def night_arcs() -> Table:
    table = Table("The whole Moon: Ravat's crust under night-side arcs, from another program")
    script = DATA.parent / "tools" / "night_arcs.py"
    if not script.exists():
        table.add(skipped="set CRUSTMAG_TEST_DATA to a folder beside tools/night_arcs.py")
        return table
    subprocess.run([sys.executable, script, BUILD / "crustmag", ".", "--scale", "1"], check=True)
    seconds = timed_fit(table, 3)
    grid = ("--altitude", 30, "--spacing", 0.25, "--uncertainty", "-o", "map.nc")
    bars = crustmag("map", "model.nc", *grid)["wall"]
    table.check("a map at 0.25 degrees with its error bars, s", bars)
    if seconds is not None:
        table.check("that over the baseline's invert", bars / seconds)
    for altitude, most in ((30, 0.1), (100, 0.05)):
        truth = ("truth.txt", "--model-radius", 1737.4, "--altitude", altitude, "--spacing", 0.5)
        apart = crustmag("diff", "model.nc", *truth)
        table.check(f"error at {altitude} km, nT", apart["rms_nT"], most=most)
    least = min(apart["correlation_by_degree"][3:301])
    table.check("least correlation from degree 3 to 300", least, least=0.9)
    return table


def default_moon(altitudes: str = "15:50", points: int = 1_000_000, *flight: object) -> Table:
    table = Table(f"The whole Moon (synthetic), by the default method: {points:,} points")
    survey(GLOBE, points, altitudes, *flight)
    timed_fit(table, 8)
    check_map(table)

    truth = pd.read_csv("truth.csv")
    some = truth.sample(20_000, weights=np.cos(np.radians(truth["lat"])).abs(), random_state=1)
    some.to_csv("some.csv", index=False)
    found = predict("model.nc", "some.csv", "--uncertainty")
    misses = np.abs(found[FIELD].to_numpy() - some[FIELD].to_numpy())
    covered = float(np.mean(misses < 2 * found[SIGMA].to_numpy()))
    table.check("truth within two deviations", covered, least=0.9)
    return table


def dipole_arcs() -> Table:
    """The orbits and external fields of `night_arcs`, over a crust that has no highest degree."""
    fields = ("--steady", 4, "--wander", 0.1, "--external", 0)
    return default_moon("17:45", 1_000_000, "--night-arcs", *fields)


def archive_moon() -> Table:
    """Four fifths of the passes are at 100 km."""
    return default_moon("15:50,100,100,100,100", 10_000_000)


def ravat_moon() -> Table:
    table = Table("Ravat's preferred set-up (synthetic): 100,000 monopoles, 1,000,000 points")
    survey(GLOBE, 1_000_000)
    report = invert("passes.csv", *RAVAT)
    table.check("rounds of the sparse stage", report["rounds"])
    table.check("the whole invert, s", report["wall"], most=1800)
    table.check("peak GB", report["peak_memory_bytes"] / 1e9)
    check_map(table)
    return table


def reweighted() -> Table:
    table = Table("A tenth of the Moon (synthetic): 100,000 points, with reweighting")
    survey(TENTH, 100_000)
    for name, options in (("auto", SOURCES), ("ravat", RAVAT)):
        report = invert("passes.csv", *options)
        truth, errors = field_and_error()
        table.add(
            method=name,
            sources=report["sources"],
            solver=report["solver"],
            seconds=report["wall"],
            error_nT=rms(errors),
            correlation=correlation_of(truth, errors),
        )
    return table


def one_system() -> Table:
    table = Table("One system of 35,000 sources and 15,000 points (synthetic), ridge, alpha given")
    survey(GLOBE, 15_000)
    spacing = np.degrees(np.sqrt(4 * np.pi / 35_000))
    report = invert(
        "passes.csv",
        *QUADRATIC,
        "--prior",
        "ridge",
        "--spacing",
        spacing,
        "--source-region",
        GLOBE,
        "--tiles",
        1,
        "--alpha",
        1e-11,
        "--memory",
        "12G",
    )
    stages = report["stage_seconds"]
    table.check("sources", report["sources"])
    table.check("peak GB", report["peak_memory_bytes"] / 1e9, most=12)
    table.check("the whole invert, s", report["wall"])
    rows = (stages["kernel"] + stages["gram"]) * 1_000_000 / 15_000
    table.check("estimate for 1,000,000 points, hours", (rows + stages["factor"]) / 3600)
    return table
