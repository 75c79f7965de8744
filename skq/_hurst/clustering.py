"""Fit volatility clustering to the normal scores of the sizes, by Whittle's likelihood.

At every lag from 1 they correlate by clustering * exp(-lag / time). So their spectrum is that of
AR(1) noise, with the share 1 - clustering of white.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from skq._dependence.periodogram import Periodogram, whittle_loss
from skq._floating import quietly
from skq._hurst.scores import normal_scores
from skq._typing import Floats

_LONGEST_SHARE = 0.25  # of the series: a longer time cannot be told from a constant level
_N_TIMES = 12  # the likelihood can have several peaks, so these are tried first
_PRECISION = 1e-3


class Clustering(NamedTuple):
    share: float
    time: float
    gain: float  # in log-likelihood, over independent sizes


@quietly
def fit_clustering(sizes: Floats, share: float | None, time: float | None) -> Clustering:
    """Of one series with gaps. ``share`` or ``time`` is held, unless it is None."""
    periodogram = Periodogram(normal_scores(sizes[None]).values[None])
    lags = np.arange(sizes.size)
    white = periodogram.mean_under(1.0 * (lags == 0)[None])[0]
    of_white = whittle_loss(periodogram.power[0], white)

    def best_at(log_time: float) -> Clustering:
        coloured = periodogram.mean_under(np.exp(-lags / np.exp(log_time))[None])[0]

        def loss(share: float) -> float:
            return float(whittle_loss(periodogram.power[0], share * coloured + (1 - share) * white))

        own = optimize.fminbound(loss, 0, 1, xtol=_PRECISION) if share is None else share
        return Clustering(float(own), float(np.exp(log_time)), float(of_white - loss(own)))

    if time is not None:
        return best_at(np.log(time))._replace(time=time)
    log_times = np.linspace(0, np.log(_LONGEST_SHARE * sizes.size), _N_TIMES)
    best = int(np.argmax([best_at(each).gain for each in log_times]))
    low, high = log_times[np.clip([best - 1, best + 1], 0, _N_TIMES - 1)]
    return best_at(optimize.fminbound(lambda at: -best_at(at).gain, low, high, xtol=_PRECISION))
