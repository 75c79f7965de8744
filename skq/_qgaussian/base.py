"""Where SciPy's general routines fail under heavy tails or in odd units, for both distributions."""

from typing import Any, ClassVar

import numpy as np
from scipy import optimize, stats

from skq._floating import quietly
from skq._typing import Floats, Values

_UNDERFLOW = 40  # in scales: up to q = 1, the density is 0 in float64 from here on
_RESTARTS = 3  # of the simplex, which can collapse before it arrives
_FIRST_STEP = 0.2  # in each shape, and in scales


class HeavyTailed(stats.rv_continuous):
    _first_shapes: ClassVar[tuple[float, ...]]  # at which a fit starts

    def expect(
        self,
        func: Any = None,
        args: tuple[Any, ...] = (),
        loc: float = 0,
        scale: float = 1,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **kwds: Any,
    ) -> Values:
        """Integrate ``func`` against the density, as in SciPy."""
        # Quadrature misses a peak that is narrow beside its interval, and just below q = 1 the
        # edge is huge. So work in scales, and go no further than there is any density.
        low, high = self.support(*args)
        low, high = (end if x is None else (x - loc) / scale for x, end in [(lb, low), (ub, high)])
        is_bounded = np.isfinite(self.support(*args)).all()
        if (is_bounded or args == (1,)) and low < _UNDERFLOW and high > -_UNDERFLOW:
            low = max(low, -_UNDERFLOW)
            high = min(high, _UNDERFLOW)
        if kwds.get("points") is not None:
            kwds["points"] = (np.asarray(kwds["points"]) - loc) / scale

        def in_scales(u: float) -> Values:
            return loc + scale * u if func is None else func(loc + scale * u)

        return super().expect(in_scales, args, lb=low, ub=high, conditional=conditional, **kwds)

    @quietly
    def moment(self, order: int, *args: Any, **kwds: Any) -> Values:
        """Give a moment about zero: infinite where it diverges, and NaN where it is undefined."""
        found = super().moment(order, *args, **kwds)
        # SciPy builds it from lower moments, which may be undefined where this one is infinite.
        shapes, _, scale = self._parse_args(*args, **kwds)
        shapes = np.broadcast_arrays(*shapes)
        own = self._munp(order, *shapes)
        return np.where(
            np.isinf(own) & self._argcheck(*shapes) & (np.asarray(scale) > 0), own, found
        )[()]

    def _fit_generally(self, data: Any, *args: Any, **kwds: Any) -> Any:
        """SciPy's own fit. For censored data its search runs in the data's units of width."""
        if isinstance(data, stats.CensoredData) and "optimizer" not in kwds:
            width = self._fitstart(data)[-1]
            n_lengths = sum(kwds.get(name) is None for name in ("floc", "fscale"))

            def search(loss: Any, start: Any, args: Any = (), disp: int = 0) -> Floats:
                units = np.append(np.ones(len(start) - n_lengths), np.full(n_lengths, width))
                return _simplex_search(lambda theta: loss(theta, *args), np.array(start), units)

            kwds["optimizer"] = search
        return super().fit(data, *args, **kwds)

    def _fitstart(self, data: Any, args: Any = None) -> tuple[float, ...]:
        """From the median and the quartiles, since the variance may be infinite."""
        shapes = args or self._first_shapes
        values = data._uncensor() if isinstance(data, stats.CensoredData) else data
        low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
        if not (high > low and np.isinf(self.support(*shapes)).all()):
            return super()._fitstart(data, args=shapes)  # which fits the support around the data
        own_low, own_median, own_high = self.ppf([0.25, 0.5, 0.75], *shapes)
        scale = (high - low) / (own_high - own_low)
        return (*shapes, median - scale * own_median, scale)


def _simplex_search(loss: Any, theta: Floats, units: Floats) -> Floats:
    simplex = _FIRST_STEP * np.vstack([np.zeros(theta.size), np.eye(theta.size)])
    for _ in range(_RESTARTS):
        found = optimize.minimize(
            lambda step, start: loss(start + step * units),
            simplex[0],
            args=(theta,),
            method="Nelder-Mead",
            options={"initial_simplex": simplex},
        )
        theta = theta + found.x * units
    return theta
