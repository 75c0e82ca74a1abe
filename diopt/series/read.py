"""Read series from a file, a frame or an array."""

import os
from typing import Any

import numpy as np
import pandas as pd

from diopt.errors import InputError
from diopt.series.timeseries import TimeSeries


def read_series(
    source: Any, *, columns: Any = None, missing: str = "error", symbols: bool = False
) -> TimeSeries:
    """Read clean series from a CSV file, an array, a DataFrame or a list of trials."""
    if isinstance(source, TimeSeries):
        return source
    if isinstance(source, str | os.PathLike):
        source = pd.read_csv(source)
    many = isinstance(source, list | tuple | np.ndarray) and np.ndim(source[0]) == 2
    frames = [pd.DataFrame(part) for part in (source if many else [source])]
    if "trial" in frames[0]:
        frames = [p.drop(columns="trial") for _, p in frames[0].groupby("trial", sort=False)]
    frame = pd.concat(frames)
    frame = frame.drop(columns="date", errors="ignore") if columns is None else frame[list(columns)]
    if symbols:
        for name in frame.select_dtypes(exclude=["number", "bool"]):
            frame[name] = pd.factorize(frame[name], sort=True)[0]
    values = frame.to_numpy(dtype=np.float64)
    if missing == "error" and not np.isfinite(values).all():
        raise InputError('the data has gaps; pass missing="drop" (--missing drop)')
    ends = np.cumsum([len(part) for part in frames])[:-1]
    return TimeSeries(tuple(frame.columns), np.split(values, ends))
