"""The library's results as pandas and xarray objects, with units."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from . import _core


def frame_of(columns: Sequence[_core.Column]) -> pd.DataFrame:
    """A DataFrame whose `attrs["units"]` maps columns to their units. Times are UTC."""
    frame = pd.DataFrame({column.name: column.texts or column.numbers() for column in columns})
    if "time" in frame:
        frame["time"] = pd.to_datetime((frame["time"] * 1e6).round(), unit="us")
    frame.attrs["units"] = {c.name: c.units for c in columns if c.units and c.name != "time"}
    return frame


def scalars_of(result: _core.Result) -> dict[str, Any]:
    """The members of a summary that netCDF can hold as attributes."""
    summary = json.loads(result.summary)
    return {key: value for key, value in summary.items() if isinstance(value, int | float | str)}


def dataset_of(result: _core.Result) -> xr.Dataset:
    """A grid that PyGMT reads, and that keeps its coordinate system through `to_netcdf`."""
    grid = result.grid

    def axis(name: str, values: list[float], units: str) -> xr.Variable:
        attrs = {"units": units, "actual_range": [values[0], values[-1]]}
        return xr.Variable(name, values, attrs)

    def field(column: _core.Column) -> xr.Variable:
        values = column.numbers().reshape(len(grid.lat), len(grid.lon))
        return xr.Variable(("lat", "lon"), values, {"units": column.units, "grid_mapping": "crs"})

    crs = {
        "grid_mapping_name": "latitude_longitude",
        "earth_radius": 1e3 * grid.radius,
        "crs_wkt": grid.crs_wkt,
    }
    coords = {
        "lon": axis("lon", grid.lon, "degrees_east"),
        "lat": axis("lat", grid.lat, "degrees_north"),
        "crs": xr.Variable((), 0, crs),
    }
    attrs = scalars_of(result) | {
        "Conventions": "CF-1.8",
        "node_offset": 0,
        "radius_km": grid.radius,
    }
    return xr.Dataset({column.name: field(column) for column in grid.fields}, coords, attrs)


def coefficients_of(result: _core.Result) -> xr.Dataset:
    """Gauss coefficients by degree and order, zero where the order exceeds the degree."""
    degree, order, *columns = result.table
    places = (degree.numbers().astype(int), order.numbers().astype(int))
    size = int(places[0][-1]) + 1

    variables = {}
    for column in columns:
        values = np.zeros((size, size))
        values[places] = column.numbers()
        variables[column.name] = xr.Variable(("n", "m"), values, {"units": column.units})
    variables["power"] = xr.Variable("n", json.loads(result.summary)["power_nT2"], {"units": "nT2"})
    return xr.Dataset(variables, {"n": range(size), "m": range(size)}, scalars_of(result))
