"""The aeromagnetic survey of Great Britain, beside Harmonica's gradient-boosted sources."""

import time
import zlib

import numpy as np
import pandas as pd
from harness import DATA, FIELD, SIGMA, Table, crustmag, invert, predict, rms
from numpy.typing import NDArray

SURVEY = DATA / "britain" / "britain-magnetic.csv.xz"
EARTH = ("--body", "earth", "--geodetic")
HIGHLANDS = (-5.5, -3.5, 56.5, 58.0)
ANOMALY = "total_field_anomaly_nt"

# Harmonica's depth in metres, and its damping.
SETTINGS = [(1500, 1.0), (3000, 1.0), (3000, 10.0), (5000, 1.0), (9000, 10.0)]

# The width of the windows that Harmonica chooses over the Highlands. For the whole survey it would
# count the sea in its area, and put 41,500 rows in one window, whose matrix alone takes 14 GB.
WINDOW_METRES = 51_081.88


def parted(region: tuple[float, ...] = (-180, 180, -90, 90)) -> list[pd.DataFrame]:
    """The rows to fit, and those of a tenth of the lines, chosen by their names."""
    rows = pd.read_csv(SURVEY)
    rows = rows[rows.longitude.between(*region[:2]) & rows.latitude.between(*region[2:])]
    names = rows.survey_area + "/" + rows["line-number-segment"]
    held = names.map(lambda name: zlib.crc32(name.encode()) % 10 == 0)
    return [rows[~held], rows[held]]


def metres(rows: pd.DataFrame) -> tuple[NDArray[np.float64], ...]:
    """On the plane that touches the Earth at 4 W, 55 N."""
    lon, lat, middle = np.radians(rows.longitude + 4), np.radians(rows.latitude), np.radians(55)
    north = np.cos(middle) * np.sin(lat) - np.sin(middle) * np.cos(lat) * np.cos(lon)
    east = np.cos(lat) * np.sin(lon)
    return tuple(np.asarray(v, float) for v in (6.385e6 * east, 6.385e6 * north, rows.altitude_m))


def add_harmonica(
    table: Table, fitted: pd.DataFrame, held: pd.DataFrame, setting: tuple[int, float]
) -> float:
    import harmonica

    start = time.perf_counter()
    sources = harmonica.EquivalentSourcesGB(
        depth=setting[0], damping=setting[1], window_size=WINDOW_METRES, random_state=0
    )
    sources.fit(metres(fitted), fitted[ANOMALY].to_numpy(float))
    seconds = time.perf_counter() - start
    left = held[ANOMALY] - sources.predict(metres(held))
    name = "Harmonica, {} m deep, damping {:g}".format(*setting)
    table.add(fit=name, rms_nT=rms(left), median_nT=float(left.abs().median()), seconds=seconds)
    return rms(left)


def add_ours(table: Table, fitted: pd.DataFrame, held: pd.DataFrame) -> None:
    fitted.to_csv("fitted.csv", index=False)
    held.to_csv("held.csv", index=False)
    report = invert("fitted.csv", *EARTH, "--main-field", "70/-11")
    rows = predict("model.nc", "held.csv", "--geodetic", "--trend=none", "--uncertainty")
    left = rows["residual_anomaly"]
    noise = report["rms_nT"]
    table.add(
        fit="crustmag",
        rms_nT=rms(left),
        median_nT=float(left.abs().median()),
        seconds=report["wall"],
        coverage=100 * float(np.mean(left.abs() < 2 * np.hypot(rows["sigma_anomaly"], noise))),
        GB=report["peak_memory_bytes"] / 1e9,
    )


def against_harmonica(whole: bool) -> Table:
    table = Table(f"Held-out flight lines: {'Great Britain' if whole else 'the Highlands'}")
    if not SURVEY.exists():
        table.add(skipped="set CRUSTMAG_TEST_DATA to a folder that holds britain/")
        return table
    some, others = parted(HIGHLANDS)
    fitted, held = parted() if whole else (some, others)
    add_ours(table, fitted, held)
    trials = Table("") if whole else table
    best = min(SETTINGS, key=lambda setting: add_harmonica(trials, some, others, setting))
    if whole:
        add_harmonica(table, fitted, held, best)
    return table


def highlands() -> Table:
    return against_harmonica(False)


def britain() -> Table:
    return against_harmonica(True)


def inclinations() -> Table:
    """One crust from `synth`, seen only along main fields of several inclinations."""
    table = Table("A known crust from its total field alone: errors as % of each component's rms")
    scene = ("--region", "10/16/20/29", "--altitude", 25, "--passes", 40, "-o", "passes.csv")
    crustmag("synth", *scene, "--truth", "truth.csv", "--truth-altitude", 25)
    rows, truth = pd.read_csv("passes.csv"), pd.read_csv("truth.csv")
    truth = truth[truth.lon.between(11, 15) & truth.lat.between(21, 28)]
    truth[["lon", "lat", "radius_km"]].to_csv("nodes.csv", index=False)
    for inclination in (70, 30, 10, 0):
        dip = np.radians(inclination)
        anomaly = rows["b_north"] * np.cos(dip) - rows["b_up"] * np.sin(dip)
        rows.drop(columns=FIELD).assign(b_anomaly=anomaly).to_csv("total.csv", index=False)
        invert("total.csv", "--main-field", f"{inclination}/0")
        found = predict("model.nc", "nodes.csv", "--uncertainty")
        error = found[FIELD].to_numpy() - truth[FIELD].to_numpy()
        shares = {name: 100 * rms(error[:, k]) / rms(truth[name]) for k, name in enumerate(FIELD)}
        covered = 100 * float(np.mean(np.abs(error) < 2 * found[SIGMA].to_numpy()))
        table.add(inclination=inclination, **shares, coverage=covered)
    return table
