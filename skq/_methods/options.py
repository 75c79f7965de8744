"""`Options`: the one home of what a fit is asked to do. `choice.py` checks them."""

from typing import Any, NamedTuple

from skq._calibration.choice import Calibrations
from skq._calibration.measured import Calibration
from skq._typing import CalibrationName, Dependence, Method, Seed, Side, Trim


class Options(NamedTuple):
    q: float | None = None  # hold q here
    method: Method = "medcouple"
    side: Side = "both"
    trim: Trim = "auto"
    gamma: float = 0.5
    bounds: Any = None  # as given; once the series are known, the low and high of each row
    is_unbounded: bool = False  # hold q to 1 or more
    dependence: Dependence = "none"
    calibration: CalibrationName | Calibration = "exact"  # as given
    calibrations: Calibrations = ("exact",)  # as prepared from that, for the lengths at hand
    n_jobs: int | None = None
    random_state: Seed = None
