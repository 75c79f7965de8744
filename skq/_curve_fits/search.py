"""Find the main peak of a profile, however badly the model that was asked for suits it.

That model is fitted to all the readings first, and as a rule that is the end of it. But a baseline
that it lacks, a wild reading or a second peak can lead it far from a peak that is plainly there. So
if it finds none, or is off its data, it is tried with a straight baseline, without wild readings,
and on the highest peak alone. Any of those comes with a warning.
"""

from collections.abc import Iterator

import numpy as np

from skq._curve_fits import baseline, misfit
from skq._curve_fits.peaks import (
    CERTAIN_SIGMAS,
    FLANK,
    PLAIN_HEIGHT,
    SPARE_POINTS,
    Peak,
    PeakOptions,
    fit_peak,
    jitter,
    running_median,
)
from skq._curve_fits.readings import Readings
from skq._typing import Bools, Floats

_SMOOTHED = 5  # readings in a running median, which then passes over one or two wild ones
_WILD = 10  # times the jitter: a reading or a rise this large is no noise
_MUCH_BETTER = 0.5  # a later attempt must cut the typical residual to this share


def find_peak(readings: Readings, options: PeakOptions) -> tuple[Peak | None, bool]:
    """The peak, if there is one, and whether the model as asked is off its data."""
    best = fit_peak(readings, options)
    if best is not None and not (best.solution.optimum.problems or misfit.is_off(best, options)):
        return best, False
    # Before the model is changed, it gets its best try.
    starts = readings.more_starts(options.q, options.free)
    if best is not None:
        starts.append(best.solution.optimum.theta)
    best = fit_peak(readings, options, starts) or best
    if best is not None and not misfit.is_off(best, options):
        return best, False
    if best is not None and not _has_top(best, options):
        best = None
    for attempt, is_kept in _other_attempts(readings):
        if attempt.x.size < options.free.sum() + 1 + attempt.n_terms + SPARE_POINTS:
            continue
        found = fit_peak(attempt, options)
        if found is None or not _has_top(found, options):
            continue
        if best is None or _typical_miss(found) < _MUCH_BETTER * _typical_miss(best):
            best = found._replace(is_kept=is_kept)
    return best, True


def _other_attempts(readings: Readings) -> Iterator[tuple[Readings, Bools]]:
    weights = readings.weights
    smooth = _smoothed(readings.y)
    noise = jitter(weights * readings.y) / weights
    is_calm = np.abs(readings.y - smooth) <= _WILD * noise
    is_main = np.zeros(weights.size, dtype=bool)
    is_main[_main_peak(smooth, noise)] = True

    choices = [np.ones(weights.size, dtype=bool)]
    for kept in (is_calm, is_calm & is_main):
        if np.any(kept != choices[-1]):
            choices.append(kept)
    for kept in choices:
        for n_terms in sorted({readings.n_terms, baseline.LINE}):
            if n_terms > readings.n_terms or not kept.all():
                yield Readings(readings.x[kept], readings.y[kept], weights[kept], n_terms), kept


def _main_peak(smooth: Floats, noise: Floats) -> slice:
    """The readings around the highest peak or deepest dip, as far as a valley before another."""
    excess = smooth - np.median(smooth)
    top = int(np.abs(excess).argmax())
    heights = excess * np.sign(excess[top])
    if heights[top] < PLAIN_HEIGHT * noise[top]:  # cut out alone, any bump would pass for a peak
        return slice(None)
    least_rise = np.maximum(FLANK * heights[top], _WILD * noise)

    def reach(outwards: slice) -> int:
        own = heights[outwards]
        has_risen = own - np.minimum.accumulate(own) > least_rise[outwards]
        return int(own[: has_risen.argmax()].argmin()) if has_risen.any() else own.size - 1

    return slice(top - reach(slice(top, None, -1)), top + reach(slice(top, None)) + 1)


def _has_top(found: Peak, options: PeakOptions) -> bool:
    """Whether the readings fall on both sides of the peak, unlike a bend or a spike.

    One side is enough if the location is held.
    """
    solution = found.solution
    heights = _smoothed(found.readings.y) / solution.amplitude
    centre = solution.peak.argmax()
    sides = heights[: centre + 1].min(), heights[centre:].min()
    lowest = max(sides) if options.free[1] else min(sides)
    noise = jitter(solution.residuals) / abs(solution.amplitude) / found.readings.weights[centre]
    return bool(heights[centre] - lowest > max(FLANK, CERTAIN_SIGMAS * noise))


def _smoothed(y: Floats) -> Floats:
    return running_median(y, _SMOOTHED, "mirror")


def _typical_miss(found: Peak) -> float:
    return float(np.mean(np.abs(found.solution.residuals)))
