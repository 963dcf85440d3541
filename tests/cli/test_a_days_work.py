"""Residuals, settings files, named regions and GeoTIFFs."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

AXES = ["east", "north", "up"]
RESIDUALS = [f"residual_{axis}" for axis in AXES]


def test_rows_that_are_listed_twice_count_once_in_the_misfit(program, model):
    program("select", "example:low", "--radius", 1738, "--region", "reiner-gamma", "-o", "low.csv")
    rows = pd.read_csv("low.csv")
    pd.concat([rows, rows[:100]]).to_csv("twice.csv", index=False)
    once, twice = (
        program("predict", model, name, "-o", "out.csv") for name in ("low.csv", "twice.csv")
    )
    assert (twice["points"], twice["points_compared"]) == (len(rows) + 100, len(rows))
    assert twice["misfit_nT"] == pytest.approx(once["misfit_nT"])
    assert pd.read_csv("out.csv")[RESIDUALS].notna().all(axis=None)


def test_residuals_are_measured_less_predicted_after_each_passs_trend(program, model):
    program("select", "example:low", "--radius", 1738, "--region", "reiner-gamma", "-o", "low.csv")
    rows = pd.read_csv("low.csv").sample(frac=1, random_state=1).reset_index(drop=True)
    rows.loc[7, "b_north"] = np.nan
    rows.to_csv("low.csv", index=False)
    report = program("predict", model, "low.csv", "-o", "out.csv", "--plot", "out.png")
    out = pd.read_csv("out.csv")
    assert np.allclose(out["lat"], rows["lat"]) and out.loc[7, RESIDUALS].isna().all()
    assert report["points_compared"] == len(rows) - 1 and Path("out.png").stat().st_size > 5000

    out = out.drop(index=7).sort_values("time")
    passes = (pd.to_datetime(out["time"]).diff().dt.total_seconds() > 600).cumsum()
    for _, one in out.groupby(passes):
        for axis in AXES:
            miss = rows.loc[one.index, f"b_{axis}"] - one[f"b_{axis}"]
            trend = np.polynomial.Polynomial.fit(one["lat"], miss, 3)(one["lat"])
            assert np.allclose(one[f"residual_{axis}"], miss - trend, atol=1e-6)
    assert report["misfit_nT"] == pytest.approx(np.sqrt((out[RESIDUALS] ** 2).mean().mean()))
    assert program("predict", model, "low.csv", "--trend=none")["misfit_nT"] > report["misfit_nT"]

    assert program("predict", model, "out.csv", "-o", "again.csv")["misfit_nT"] < 1e-9
    rows[["time", "lon", "lat", "radius_km", "b_up"]].to_csv("up.csv", index=False)
    program("predict", model, "up.csv", "-o", "out.csv")
    assert pd.read_csv("out.csv")[RESIDUALS].notna().all().tolist() == [False, False, True]
    rows[["lon", "lat", "radius_km"]].to_csv("places.csv", index=False)
    assert "misfit_nT" not in program("predict", model, "places.csv", "-o", "out.csv")
    assert "-o" in program.refusal("predict", model, "places.csv")


def test_with_no_file_they_are_the_models_own(program, model):
    report = program("predict", model, "-o", "own.csv")
    assert report["misfit_nT"] == pytest.approx(program("info", model)["rms_nT"])
    stored = xr.load_dataset(model)["sample_residual_up"]
    assert np.allclose(pd.read_csv("own.csv")["residual_up"], stored)


def test_a_cubic_that_is_asked_for_is_removed_whole_though_the_fit_damped_it(program):
    fit = program("invert", "example:high", "--spacing", 1, "-o", "m.nc")
    own = program("predict", "m.nc")
    assert own["learned_drifts"] and own["misfit_nT"] == pytest.approx(fit["rms_nT"])
    assert not program("predict", "m.nc", "--trend", 3, "-o", "own.csv")["learned_drifts"]
    rows = pd.read_csv("own.csv")
    rows["minutes"] = (pd.to_datetime(rows.time) - pd.Timestamp(rows.time[0])) / pd.Timedelta(
        "1min"
    )
    for _, one in rows.groupby(rows.minutes.diff().gt(10).cumsum()):
        cubics = np.vander(one.minutes - one.minutes.mean(), 4)
        left = cubics @ np.linalg.lstsq(cubics, one[RESIDUALS], rcond=None)[0]
        assert np.abs(left).max() < 1e-3 * fit["rms_nT"]


@pytest.mark.parametrize(
    "options",
    [
        ["--method=toyoshima", "--spacing=0.45", "--alphas=1e-11:9e-11:2e-11", "--drop-pass=3,4"],
        ["--spacing=0.7", "--rounds=3", "--zero-charge", "--region=-63/-53/2/14"],
    ],
)
def test_a_model_made_again_from_its_settings_has_the_same_field(program, options):
    name = 'o\'dd "na\\me" é.csv'
    program("select", "example:middle", "-o", name)
    program("invert", name, *options, "-o", "first.nc")
    program("info", "first.nc", "--settings", "fit.toml")
    program("invert", "--config", "fit.toml", "-o", "again.nc")
    assert program("diff", "first.nc", "again.nc")["rms_nT"] < 1e-9


def test_the_command_line_overrides_a_commands_table_which_overrides_the_top(program, model):
    Path("a.toml").write_text(
        "altitude = 30\nregion = [300, 304, 5, 9.5]\n[map]\naltitude = 40\nno_contours = true\n"
        'output = "a.csv"\n[invert]\nmethod = "svm"\n'
    )
    report = program("map", model, "--config", "a.toml")
    assert (report["altitude_km"], report["region"]) == (40, "300/304/5/9.5")
    assert program("map", model, "--altitude", 50, "--config", "a.toml")["altitude_km"] == 50

    for text, words in (
        ("\naltitud = 3", "bad.toml:2: map has no option"),
        ("region = 1/2/3/4", "bad.toml:1:"),
        ('tracks = "yes"', "true or false"),
        ("altitude = -4", "altitude"),
    ):
        Path("bad.toml").write_text(text)
        assert words in program.refusal("map", model, "-o", "b.csv", "--config", "bad.toml")
    assert "absent.toml" in program.refusal("info", "--config", "absent.toml")


def test_regions_have_names_which_belong_to_a_body(program):
    by_name, by_edges = (
        program("select", "example:high", "--region", region)["points"]
        for region in ("Reiner Gamma", "297/307/1/15")
    )
    assert by_name == by_edges
    assert "descartes" in program.refusal("select", "example:high", "--region", "decartes")
    assert "Moon" in program.refusal("synth", "--body=mars", "--region=descartes", "-o", "a.csv")


def test_default_grids_of_different_models_subtract(program, model):
    options = ["--method=svm", "--spacing=0.5", "--source-region=298.04/305.96/3.04/12.96"]
    program("invert", "example:middle", "--radius=1738", *options, "-o", "other.nc")
    for path, name in ((model, "a.nc"), ("other.nc", "b.nc")):
        program("map", path, "-o", name)
    assert (xr.load_dataset("a.nc").b_up - xr.load_dataset("b.nc").b_up).size > 5000


@pytest.mark.skipif(not shutil.which("gdalinfo"), reason="GDAL's programs are not installed")
@pytest.mark.parametrize(("body", "radius"), [("moon", 1737400), ("mars", 3389500)])
def test_gdal_places_a_geotiff_on_its_body(program, body, radius):
    Path("g.sh").write_text(
        f"{radius}, 2\n1, 0, 50, 0\n1, 1, 20, -30\n2, 0, 5, 0\n2, 1, 9, 4\n2, 2, -7, 3\n"
    )
    for region in ("290/310/-5/15", "-70/-50/-5/15", "0/360/-90/90", "-180/180/-90/90"):
        for name in ("m.tif", "m.nc"):
            program(
                "map", "g.sh", "--body", body, f"--region={region}", "--spacing=2.5", "-o", name
            )
        info = json.loads(subprocess.check_output(["gdalinfo", "-json", "m.tif"]))
        assert f"{radius},0" in info["coordinateSystem"]["wkt"]
        assert body in info["coordinateSystem"]["wkt"].lower()
        assert [(band["description"], band["unit"]) for band in info["bands"]][2] == ("b_up", "nT")

        lon = -60 if region.startswith("-") else 300
        where = ["gdallocationinfo", "-valonly", "-b", "3", "-geoloc", "m.tif", str(lon + 1), "9"]
        expected = xr.load_dataset("m.nc").b_up.sel(lon=lon, lat=10).item()
        assert float(subprocess.check_output(where)) == pytest.approx(expected)
