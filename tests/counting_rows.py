"""A series whose values count its rows, so that a window's least value tells where it begins."""

import warnings

import numpy as np
import pandas as pd

from skq import EstimateWarning, RollingMedcoupleTransformer

ROWS = pd.DataFrame({"t": pd.date_range("2020", periods=1000), "x": np.arange(1000.0)})
TICKS = ROWS.assign(t=ROWS.t[np.arange(1000) // 2].to_numpy())


def remembering(window, **options):
    defaults = {"features": ["p0"], "time_col": "t", "history": True, "min_periods": 20}
    return RollingMedcoupleTransformer(window, **defaults | options)


def oldest(fitted, rows):
    return fitted.transform(rows).ravel()


def slip(rows):
    return rows.assign(t=rows.t + pd.Timedelta(days=3653))


def quietly(call, *arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EstimateWarning)
        return call(*arguments)
