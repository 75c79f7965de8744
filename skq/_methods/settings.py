"""The options that the functions and estimators share, and which of them combine."""

import numbers
from dataclasses import dataclass, fields
from typing import Any, Self

from skq._calibration.choice import Calibrations, check_calibration
from skq._calibration.curve import SIDES
from skq._calibration.measured import Calibration
from skq._input import options, seeds
from skq._methods import METHODS, Fit, Options
from skq._methods.bounded import BoundedFit
from skq._methods.quantile import MOST_TRIM
from skq._methods.sample import Sample
from skq._methods.unbounded import UnboundedFit
from skq._typing import CalibrationName, Dependence, Method, Seed, Side, Trim

_METHODS_OWN = {"side": "both", "calibration": "exact", "trim": "auto"}  # and their defaults


@dataclass(kw_only=True)
class Settings:
    q: float | None = None
    method: Method = "medcouple"
    side: Side = "both"
    trim: Trim = "auto"
    calibration: CalibrationName | Calibration = "exact"
    bounds: Any = None  # checked against the series
    dependence: Dependence = "none"
    gamma: float = 0.5
    n_jobs: int | None = None
    random_state: Seed = None
    is_unbounded: bool = False  # hold q to 1 or more

    @classmethod
    def of(cls, estimator: object) -> Self:
        """The settings of an estimator, with defaults for the options that it lacks."""
        names = (field.name for field in fields(cls))
        return cls(**{name: getattr(estimator, name) for name in names if hasattr(estimator, name)})

    def __post_init__(self) -> None:
        if self.q is not None:
            self.q = options.check_number(self.q, "q", high=3)
        options.check_choice(self.method, "method", METHODS)
        options.check_choice(self.side, "side", SIDES)
        self.trim = _check_trim(self.trim)
        check_calibration(self.calibration)
        options.check_choice(self.dependence, "dependence", ("none", "serial"))
        self.gamma = options.check_number(self.gamma, "gamma")
        if self.gamma < 0:
            raise ValueError(f"gamma must be 0 or more, got {self.gamma}.")
        self.n_jobs = options.check_n_jobs(self.n_jobs)
        seeds.check_seed(self.random_state)
        for name, default in _METHODS_OWN.items():
            if (value := getattr(self, name)) != default:
                self.require(name, f"{name}={value!r}", f"Use {name}={default!r}")
        if self.bounds is not None:
            self.require("bounds", "bounds", "Use bounds=None")
            if self.side != "both":
                raise ValueError(
                    f"bounds does not combine with side={self.side!r}, since a cut moves the "
                    "median. Use side='both'."
                )

    def require(self, option: str, wish: str, mend: str) -> None:
        """Refuse a wish that needs an option which the method cannot honour."""
        if option not in self.fit.honours:
            able = " or ".join(repr(name) for name in METHODS if option in METHODS[name].honours)
            raise ValueError(
                f"{wish} does not combine with method={self.method!r}. {mend}, or method={able}."
            )

    @property
    def fit(self) -> type[Fit]:
        return METHODS[self.method]

    def fit_to(self, sample: Sample, options: Options) -> Fit:
        if options.bounds is not None:
            return BoundedFit(sample, options)
        if self.is_unbounded:
            return UnboundedFit(sample, options, self.fit)
        return self.fit(sample, options)

    def options(self, calibrations: Calibrations = ("exact",)) -> Options:
        return Options(
            q=self.q,
            side=self.side,
            trim=self.trim,
            gamma=self.gamma,
            calibrations=calibrations,
            n_jobs=self.n_jobs,
        )


def _check_trim(trim: Any) -> Trim:
    if isinstance(trim, str):
        options.check_choice(trim, "trim", ["auto"], ", or a share such as 0.05")
        return "auto"
    is_number = isinstance(trim, numbers.Real) and not isinstance(trim, bool)
    if not (is_number and 0 <= float(trim) <= MOST_TRIM):
        raise ValueError(f"trim must be 'auto' or a share from 0 to {MOST_TRIM}, got {trim!r}.")
    return float(trim)
