"""What the sampler learns of each column: its law, its memory, and what it cannot imitate."""

from typing import NamedTuple

import numpy as np

from skq._distribution.long_memory import Memory
from skq._estimate_q.estimate import estimate_quietly
from skq._estimate_q.result import flags_of
from skq._estimate_q.stand_in import STAND_IN, laws_with_stand_ins
from skq._floating import quietly
from skq._hurst import checks
from skq._hurst.clustering import Clustering, fit_clustering
from skq._hurst.estimate import Found, fit_series
from skq._hurst.scores import normal_scores
from skq._input.series import SeriesAlongAxis
from skq._kernel.rows import SortedRows
from skq._methods import Options
from skq._methods.choice import checked
from skq._methods.density import fit_density, problems_of_result
from skq._methods.minimise import Parameters
from skq._methods.sample import Sample
from skq._typing import Bools, Dependence, Floats, Method
from skq._warnings import Flag, Flags, Problem

LAW = ("q", "loc", "scale")
DEFAULT_TIME = 100.0

# An imitation has no error bar, and its memory is set apart from its law.
_OF_ERRORS = Flag(Problem.MEMORY | Problem.WANDERS | Problem.NO_STDERR)
_OF_A_MODEL = Flag(Problem.MEMORY | Problem.WANDERS | Problem.TREND | Problem.SEASON)
_FAR_SIGMAS = 3.0  # a given loc or scale that is so far off the fit would change its q
_LARGE_MEMORY = 0.1  # in H: daily returns lie within half of that of 0.5
_LARGE_CORRELATION = 0.3
_CORRELATION_SIGMAS = 5.0  # chance does not reach this among the pairs of so many columns:
_MOST_COLUMNS = 500

WORDING = {
    Problem.OUTLIERS: 'far outliers count as tail. Set them aside with fit_method="quantile".',
    Problem.FLAT: STAND_IN,
    Problem.ASYMMETRIC: (
        "the two tails plainly disagree, and the draws are symmetric, so they will not look like "
        "the data. Draw from SkewedQGaussian, or imitate the logs of positive values."
    ),
    Problem.TAIL: "the far values lie several times nearer or further than the draws will.",
    Problem.MIXED: (
        "it moves together with another column, but columns are drawn independently. For "
        "correlated rows without memory, use MultivariateQGaussian."
    ),
    Problem.WANDERS: checks.WORDING[Problem.WANDERS],
    Problem.MEMORY: (
        "the values have memory that the draws will lack. If it is long, pass hurst=None. If it is "
        "short, as that of an AR process is, imitate the residuals of an AR model."
    ),
    Problem.TREND: checks.WORDING[Problem.TREND],
    Problem.SEASON: checks.WORDING[Problem.SEASON],
}
NOT_CONDITIONED = (
    "the given loc or scale is not the data's, and this fit_method learns the rest as if it were "
    "free. Pass fit_method='mle', which holds it."
)


class Laws(NamedTuple):
    parameters: dict[str, Floats]
    flags: Flags
    is_not_conditioned: Bools


def learn_laws(
    columns: SeriesAlongAxis, given: dict[str, Floats], method: Method, dependence: Dependence
) -> Laws:
    """The q, loc and scale of each column, but for those that are given."""
    if not given.keys() & set(LAW):
        options = checked(Options(method=method, dependence=dependence))
        found = estimate_quietly(columns, options)
        laws = laws_with_stand_ins(columns, found, options)
        flags = flags_of(found)
        is_off = np.zeros(columns.size, dtype=bool)
    else:
        each = [
            _learn_law(
                SeriesAlongAxis(columns.one(index), 0, "omit"),
                {name: float(given[name][index]) for name in LAW if name in given},
                Options(method=method, dependence=dependence),
            )
            for index in range(columns.size)
        ]
        by_column, flags, is_off = (np.array(field) for field in zip(*each, strict=True))
        laws = by_column.T
    return Laws(dict(zip(LAW, laws, strict=True)), flags.astype(Flag) & ~_OF_ERRORS, is_off)


@quietly
def _learn_law(
    column: SeriesAlongAxis, given: dict[str, float], options: Options
) -> tuple[Parameters, int, bool]:
    """Also its problems, and whether a given loc or scale was far off and not held."""
    options = checked(options._replace(q=given.get("q")))
    found = estimate_quietly(column, options)
    law = Parameters(*laws_with_stand_ins(column, found, options).ravel())
    flags = int(flags_of(found)[0])
    held = given.keys() - {"q"}
    if not (held and law.scale > 0):
        return law, flags, False
    if options.method != "mle":
        gaps = [
            abs(given[name] - getattr(law, name)) / getattr(found, f"{name}_stderr")
            for name in held
        ]
        return law, flags, "q" not in given and max(gaps) > _FAR_SIGMAS

    sample = Sample(SortedRows.sort_in_place(column.copy(slice(1))))
    values = sample.tapered(0) + sample.spread.origin[0]
    is_free = np.array([name not in given for name in LAW])
    try:
        result = fit_density(values, law._replace(**given), is_free, gamma=0.0, with_error=False)
    except ValueError:  # the given law ends before the values do, so there is no likelihood
        return law, flags | Problem.SHAPE, False
    of_free_fit = Problem.HELD | Problem.NOT_CONVERGED
    return result.parameters, flags & ~of_free_fit | problems_of_result(result), False


@quietly
def learn_memories(
    columns: SeriesAlongAxis, given: dict[str, Floats], locs: Floats
) -> tuple[list[Memory], Flags]:
    """What is not given of each column's memory. It is in the values or the sizes, not in both."""
    found = fit_series(columns, columns.length, is_trimmed=True)
    memories = []
    flags = found.flags & (_OF_A_MODEL | Flag(Problem.TOO_FEW | Problem.SHORT))
    for index in range(columns.size):
        own = {name: float(values[index]) for name, values in given.items()}
        memory = _memory_of(np.abs(columns.one(index) - locs[index]), own, found, index)
        memories.append(memory)
        missed = abs(found.hurst[index] - memory.hurst)
        is_missed = missed > max(_LARGE_MEMORY, _FAR_SIGMAS * found.stderr[index])
        if is_missed and memory.hurst == 0.5 and not flags[index]:
            flags[index] = Problem.MEMORY
    return memories, flags | Problem.MIXED.where(_move_together(columns))


def _memory_of(sizes: Floats, given: dict[str, float], found: Found, index: int) -> Memory:
    hurst = given.get("hurst", float(np.nan_to_num(found.hurst[index], nan=0.5)))
    share = given.get("clustering")
    time = given.get("clustering_time")
    in_values = Memory(hurst, 0.0, time or DEFAULT_TIME)
    if share == 0 or given.get("hurst", 0.5) != 0.5:
        return in_values

    fit = Clustering(share or 0.0, time or DEFAULT_TIME, gain=-np.inf)
    if not np.isnan(found.hurst[index] + np.fmax.reduce(sizes)):  # else too few, or constant
        present = np.flatnonzero(~np.isnan(sizes))
        fit = fit_clustering(sizes[present[0] : present[-1] + 1], share, time)
    if share is not None:
        return Memory(0.5, share, fit.time)
    # Clustering must pay for its two parameters, by Schwarz's criterion, and be the likelier.
    rival = 0.0 if "hurst" in given else found.gain[index]
    if fit.gain > max(np.log(max(found.n[index], 1)), rival):
        return Memory(0.5, fit.share, fit.time)
    return in_values


def _move_together(columns: SeriesAlongAxis) -> Bools:
    """By the steps of the normal scores, which memory does not make correlate by chance."""
    found = np.zeros(columns.size, dtype=bool)
    if columns.size == 1:
        return found
    first = slice(0, min(columns.size, _MOST_COLUMNS))
    steps = np.diff(normal_scores(columns.copy(first)).values)
    is_present = 1.0 - np.isnan(steps)
    steps = np.nan_to_num(steps)
    squares = steps**2 @ is_present.T
    correlations = steps @ steps.T / np.sqrt(squares * squares.T)
    np.fill_diagonal(correlations, 0)
    # Steps of independent values correlate with their neighbours by -1/2, so 1.5 count as one.
    errors = np.sqrt(1.5 / (is_present @ is_present.T))
    least = np.maximum(_LARGE_CORRELATION, _CORRELATION_SIGMAS * errors)
    found[first] = np.any(np.abs(correlations) > least, axis=1)
    return found


def unseen_widening(columns: SeriesAlongAxis, hurst: Floats) -> Floats:
    """The factor on a learnt scale for the variance that one series with long memory hides.

    Its mean takes the share n^(2 H - 2) of it, where that of independent values takes 1 / n.
    """
    widening = np.ones(columns.size)
    for index in np.flatnonzero(hurst > 0.5).tolist():
        present = np.flatnonzero(~np.isnan(columns.one(index)))
        if present.size > 1:
            n = float(present[-1] - present[0] + 1)
            widening[index] = np.sqrt((1 - 1 / n) / (1 - n ** (2 * hurst[index] - 2)))
    return widening
