"""Typed options, Python's own words, pickles, arrays, figures and the shell's other commands."""

import copy
import inspect
import json
import pickle
import runpy
import subprocess
import sys
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import crustmag
import numpy as np
import pytest
import xarray as xr


@pytest.fixture(scope="module")
def loaded(model) -> crustmag.Model:
    return crustmag.load(model)


def test_the_typed_options_are_those_of_the_programs_tables(program):
    script = runpy.run_path(str(program.root / "scripts" / "python_options.py"))
    written = Path(crustmag.__file__).with_name("_options.py")
    assert script["source"](str(program.path)) == written.read_text(), "build again"
    listed = json.loads(subprocess.check_output([program.path, "--list-options"]))["invert"]
    names = {option["name"].replace("-", "_") for option in listed}
    assert names <= set(inspect.signature(crustmag.invert).parameters)
    assert {"method", "drop_pass", "threads"} <= set(inspect.signature(crustmag.invert).parameters)


def test_mypy_finds_a_misspelt_option_and_a_wrong_type():
    pytest.importorskip("mypy")
    Path("use.py").write_text(
        "import crustmag\n"
        'crustmag.invert("a.csv", method="svm", spacing=0.2, region=(1, 2, 3, 4)).grid([20, 30])\n'
        'crustmag.invert("a.csv", metod="svm")\n'
        'crustmag.invert("a.csv", spacing="wide")\n'
    )
    built = Path(crustmag.__file__).parent.parent
    Path("mypy.ini").write_text(
        f"[mypy]\nmypy_path = {built}\nignore_missing_imports = True\n"
        "[mypy-xarray.*,pandas.*,matplotlib.*]\nfollow_imports = skip\n"
    )
    done = subprocess.run([sys.executable, "-m", "mypy", "use.py"], capture_output=True, text=True)
    faults = {line.split(":")[1] for line in done.stdout.splitlines() if line.startswith("use.py")}
    assert faults == {"3", "4"}, done.stdout


def test_errors_name_keywords_and_not_flags():
    for options, words in (
        ({"alpha": 1e-10}, 'method="toyoshima"'),
        ({"max_altitude": -1}, "max_altitude"),
        ({"max_altitud": 1}, 'no option "max_altitud".* max_altitude'),
    ):
        with pytest.raises(ValueError, match=words) as refusal:
            crustmag.invert("example:low", **options)
        assert "--" not in str(refusal.value)

    rows = crustmag.read("example:low")
    with pytest.raises(ValueError, match='columns="lon_rad=lon,lat_rad=lat", or'):
        crustmag.read(rows.assign(lon=np.radians(rows.lon), lat=np.radians(rows.lat)))


def test_models_pickle_and_copy(loaded):
    Path("g.sh").write_text("1737400, 1\n1, 0, 50, 0\n1, 1, 20, -30\n")
    for model in (loaded, crustmag.load("g.sh")):
        kept = pickle.dumps(model)
        for twin in (pickle.loads(kept), copy.deepcopy(model)):
            xr.testing.assert_equal(twin.grid(30, spacing=2), model.grid(30, spacing=2))
    Path("g.sh").unlink()
    assert pickle.loads(kept).summary["degree"] == 1


def test_arrays_keep_their_shape_and_a_grid_takes_several_altitudes(loaded):
    grid = loaded.grid([20, 35], spacing=1)
    assert grid.b_up.dims == ("altitude", "lat", "lon") and "altitude_km" not in grid.attrs
    lon, lat = np.meshgrid(grid.lon, grid.lat)
    assert np.allclose(loaded.field(lon, lat, 35).b_up, grid.b_up.sel(altitude=35))
    labelled = loaded.field(grid.lon, grid.lat, grid.altitude).b_total
    assert np.allclose(labelled.transpose(*grid.b_total.dims), grid.b_total)


def test_grids_carry_all_that_the_shells_do(loaded, program, model):
    program("map", model, "-o", "map.nc")
    shell, ours = xr.load_dataset("map.nc"), loaded.grid(20)
    assert shell.attrs.keys() <= ours.attrs.keys()
    for name, variable in shell.variables.items():
        for key, value in variable.attrs.items():
            assert np.all(ours[name].attrs[key] == value), (name, key)

    rioxarray = pytest.importorskip("rioxarray")
    ours.b_up.rio.to_raster("up.tif")
    with rioxarray.open_rasterio("up.tif") as raster:
        assert "1738000" in raster.rio.crs.to_wkt()
        assert raster.sel(x=302, y=8, method="nearest") == ours.b_up.sel(lon=302, lat=8)


def test_residuals_settings_and_figures_need_no_detour_through_the_shell(loaded, program, model):
    assert loaded.predict().attrs["misfit_nT"] == pytest.approx(loaded.rms)
    assert np.allclose(loaded.data["residual_up"], loaded.predict()["residual_up"])
    unseen = program("predict", model, "example:low")["misfit_nT"]
    assert loaded.predict(crustmag.read("example:low")).attrs["misfit_nT"] == pytest.approx(unseen)

    loaded.save_settings("fit.toml")
    assert crustmag.invert(config="fit.toml").alpha == pytest.approx(loaded.alpha, rel=1e-9)

    assert loaded.plot(kind="residuals")._repr_png_()[0].startswith(b"\x89PNG")
    axes = pytest.importorskip("matplotlib.figure").Figure().subplots()
    loaded.plot(ax=axes)
    assert len(axes.images) == 1 and list(Path().iterdir()) == [Path("fit.toml")]


def test_the_shells_other_commands(loaded):
    passes = crustmag.synth(seed=2, passes=8, region=(10, 14, 20, 24))
    assert passes["in_pass"].nunique() == 8
    table = crustmag.compare(passes, methods=["toyoshima", "svm"], spacing=0.4, folds=0)
    assert list(table.index) == ["toyoshima", "svm"]
    assert loaded.dipoles().sizes["lon"] > 10
    with pytest.raises(ValueError, match="passes"):
        crustmag.synth(passes=0)
    with crustmag.explore(loaded) as explorer:
        survey = json.load(build_opener(ProxyHandler({})).open(explorer.url + "api/survey"))
    assert len(survey["passes"]) == len(loaded.passes)


def test_the_example_notebook_runs(program):
    notebook = json.loads((program.root / "examples" / "reiner_gamma.ipynb").read_text())
    names: dict = {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert 30 < names["grid"].b_total.sel(altitude=20).max() < 45
    assert "resolves cells from" in names["cells"].statement


def test_a_region_of_a_tiled_model_takes_another_alpha(program):
    passes = crustmag.synth(region=(10, 30, -5, 5), altitude=40, interval=10)
    tiled = crustmag.invert(passes, method="svm", spacing=0.7, tiles=3)
    with pytest.raises(ValueError, match="region"):
        crustmag.load(program.root / "tests" / "storing" / "format_1_tiles.nc").at_alpha(1)
    part = tiled.within((16, 24, -4, 4))
    assert tiled.at_alpha(100 * part.alpha, region=(16, 24, -4, 4)).rms > part.rms
