"""Check the options, and choose the fit that they ask for."""

import numbers
from typing import Any

from skq._calibration.choice import check_calibration
from skq._calibration.curve import SIDES
from skq._input.options import check_choice, check_dependence, check_n_jobs, check_number
from skq._input.seeds import check_seed
from skq._methods import METHODS, Fit, Options
from skq._methods.bounded import BoundedFit
from skq._methods.quantile import MOST_TRIM
from skq._methods.sample import Sample
from skq._methods.unbounded import UnboundedFit
from skq._typing import Trim

_METHODS_OWN = ("side", "calibration", "trim")  # only some methods take other than their defaults


def checked(given: Options) -> Options:
    """The options with plain numbers, if each is valid and they combine."""
    q = None if given.q is None else check_number(given.q, "q", high=3)
    check_choice(given.method, "method", METHODS)
    check_choice(given.side, "side", SIDES)
    trim = check_trim(given.trim)
    check_calibration(given.calibration)
    check_dependence(given.dependence)
    gamma = check_number(given.gamma, "gamma")
    if gamma < 0:
        raise ValueError(f"gamma must be 0 or more, got {gamma}.")
    n_jobs = check_n_jobs(given.n_jobs)
    check_seed(given.random_state)
    options = given._replace(q=q, trim=trim, gamma=gamma, n_jobs=n_jobs)
    _check_combination(options)
    return options


def options_of(estimator: object) -> Options:
    """The checked options of an estimator, with defaults for those that it lacks."""
    own = {name: getattr(estimator, name) for name in Options._fields if hasattr(estimator, name)}
    return checked(Options(**own))


def fit_to(sample: Sample, options: Options) -> Fit:
    if options.bounds is not None:
        return BoundedFit(sample, options)
    if options.is_unbounded:
        return UnboundedFit(sample, options, METHODS[options.method])
    return METHODS[options.method](sample, options)


def require(options: Options, option: str, wish: str, mend: str) -> None:
    """Refuse a wish that needs an option which the method cannot honour."""
    if option not in METHODS[options.method].honours:
        able = " or ".join(repr(name) for name in METHODS if option in METHODS[name].honours)
        raise ValueError(
            f"{wish} does not combine with method={options.method!r}. {mend}, or method={able}."
        )


def _check_combination(options: Options) -> None:
    for name in _METHODS_OWN:
        value = getattr(options, name)
        default = getattr(Options(), name)
        if value != default:
            require(options, name, f"{name}={value!r}", f"Use {name}={default!r}")
    if options.bounds is None:
        return
    require(options, "bounds", "bounds", "Use bounds=None")
    if options.side != "both":
        raise ValueError(
            f"bounds does not combine with side={options.side!r}, since a cut moves the median. "
            "Use side='both'."
        )


def check_trim(trim: Any) -> Trim:
    if isinstance(trim, str):
        check_choice(trim, "trim", ["auto"], ", or a share such as 0.05")
        return "auto"
    is_number = isinstance(trim, numbers.Real) and not isinstance(trim, bool)
    if not (is_number and 0 <= float(trim) <= MOST_TRIM):
        raise ValueError(f"trim must be 'auto' or a share from 0 to {MOST_TRIM}, got {trim!r}.")
    return float(trim)
