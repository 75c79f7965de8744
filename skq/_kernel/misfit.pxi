# Where a sorted row plainly departs from its quantile fit. `constants.py` explains each threshold.

cdef double MISFIT_SIGMAS = constants.MISFIT_SIGMAS
cdef double LARGE_RATIO = constants.LARGE_RATIO
cdef double LARGE_SHARE = constants.LARGE_SHARE
cdef double PILE_PER_ROOT = constants.PILE_PER_ROOT
cdef double PILE_LEVEL = constants.PILE_LEVEL
cdef double SWAMPING_SHARE = constants.SWAMPING_SHARE
cdef Py_ssize_t FEWEST_BEYOND = constants.FEWEST_BEYOND
cdef uint32_t ASYMMETRIC = Problem.ASYMMETRIC
cdef uint32_t PILED = Problem.PILED
cdef uint32_t SHAPE = Problem.SHAPE
cdef uint32_t CUT = Problem.CUT

cdef enum:
    N_CLIFFS = 3
    MOST_SPACINGS = 64

cdef enum:  # the last axis of `model`, whose others are the node and the level
    DISTANCE   # Q: how far out that level lies, in scales
    WEIGHT     # turns a miss in log distance into the share of the values in the wrong place
    ASYMMETRY  # sqrt(n) times the sd of log(right distance / left distance)

cdef Py_ssize_t[N_CLIFFS] CLIFF_SPACINGS = constants.CLIFF_SPACINGS
cdef double CLIFF_ODDS = constants.CLIFF_ODDS
cdef double[MOST_SPACINGS] HALF_OCTAVES = 2 * np.log2(np.arange(1, MOST_SPACINGS + 1))
# For each k, the mean over j of log(j + k / 2).
cdef double[N_CLIFFS] CLIFF_LOGS = [
    np.log(np.arange(1, k + 1) + k / 2).mean() for k in constants.CLIFF_SPACINGS
]
assert CLIFF_SPACINGS[N_CLIFFS - 1] == MOST_SPACINGS


cdef inline bint is_plain(double misfit, double large, double certain) noexcept nogil:
    return misfit > large and misfit > certain


cdef inline double from_end(Ranked x, const Fit* fit, int side, Py_ssize_t depth) noexcept nogil:
    # How far out from the centre the value lies that has `depth` kept values beyond it.
    if side:
        return at(x, x.size - 1 - fit.dropped_right - depth) - fit.loc
    return fit.loc - at(x, fit.dropped_left + depth)


cdef inline double spacing_by_law(
    const double[:, :, ::1] model, Py_ssize_t node, double place
) noexcept nogil:
    # The mean spacing is in proportion to Q / weight. `place` lies between two levels.
    cdef Py_ssize_t level = min(<Py_ssize_t>place, N_LEVELS - 2)
    cdef double of_inner = (level + 1 - place) * model[node, level, DISTANCE]
    cdef double of_outer = (place - level) * model[node, level + 1, DISTANCE]
    return of_inner / model[node, level, WEIGHT] + of_outer / model[node, level + 1, WEIGHT]


cdef bint has_cliff(
    Ranked x, const Fit* fit, const double[:, :, ::1] model, int half, double odds
) noexcept nogil:
    # Whether the last k distances of one half, or of both together, end as if values were missing.
    #
    # The j-th spacing from the end, s_j, is exponential, with a mean of c m_j. At the best factor
    # c, minus the log-likelihood is k log(sum s_j / m_j) + sum log m_j, and a constant. By the law,
    # m_j is `spacing_by_law`. Before a cliff that hides k / 2 values, it is 1 / (j + k / 2). So the
    # log of the odds for a cliff is
    #
    #     k log(sum s_j / m_j) + sum log m_j - k log(sum s_j (j + k / 2)) + sum log(j + k / 2).
    cdef Py_ssize_t node = max(fit.node, 0)
    cdef Py_ssize_t j
    cdef Py_ssize_t trial = 0  # which k is next
    cdef Py_ssize_t[2] taken   # from each end
    cdef int side
    cdef double size = x.size / 2.0 if half else x.size
    cdef double outermost_place = 2 * log2(LEVELS[0] * size)  # levels are half octaves
    cdef double inner, spacing, mean, by_cliff, log_odds
    cdef double outer = 0
    cdef double unit = 0     # m_1, in which the others are measured
    cdef double by_law = 0   # sum s_j / m_j
    cdef double plain = 0    # sum s_j
    cdef double ranked = 0   # sum j s_j
    cdef double logs = 0     # sum log m_j, but for those still in `product`
    cdef double product = 1
    if (half <= 0 and fit.dropped_left) or (half >= 0 and fit.dropped_right):
        return False
    taken[0] = 0
    taken[1] = 0
    for j in range(MOST_SPACINGS + 1):
        if 2 * CLIFF_SPACINGS[trial] > size:
            break
        if half:
            side = half > 0
        else:  # whichever has the further value
            side = from_end(x, fit, 1, taken[1]) > from_end(x, fit, 0, taken[0])
        inner = from_end(x, fit, side, taken[side]) / fit.scale
        taken[side] += 1
        if j:
            spacing = outer - inner
            mean = spacing_by_law(model, node, outermost_place - HALF_OCTAVES[j - 1])
            if not unit:
                unit = mean
            by_law += spacing * (unit / mean)
            product *= mean / unit
            plain += spacing
            ranked += j * spacing
            if j % 4 == 0:  # before the product can underflow
                logs += log(product)
                product = 1
        if j == CLIFF_SPACINGS[trial]:
            by_cliff = ranked + j / 2.0 * plain
            log_odds = j * (log(by_law / by_cliff) + CLIFF_LOGS[trial]) + logs
            if log_odds > odds:
                return True
            trial = min(trial + 1, N_CLIFFS - 1)
        outer = inner
    return False


cdef inline bint is_piled(
    Ranked x, const Fit* fit, int side, Py_ssize_t end, Py_ssize_t depth, double error
) noexcept nogil:
    # No q-Gaussian is denser further out: its last values span more than as many before them.
    cdef double here = from_end(x, fit, side, depth)
    cdef double span_before = here - from_end(x, fit, side, depth + (depth - end))
    cdef double span_beyond = from_end(x, fit, side, end) - here
    return is_plain(log(span_before / span_beyond), log(LARGE_RATIO), error)


cdef uint32_t misfit(
    Ranked x, const Fit* fit, const double[:, :, ::1] model, int half, double trim, double inflation
) noexcept nogil:
    cdef Py_ssize_t kept = x.size - fit.dropped_left - fit.dropped_right
    cdef Py_ssize_t node = max(fit.node, 0)
    cdef Py_ssize_t end = <Py_ssize_t>(kept * (trim / 2))  # the depth of the last value in use
    cdef Py_ssize_t level, depth, beyond
    cdef int side
    cdef int first_side = 1 if half > 0 else 0
    cdef int last_side = 0 if half < 0 else 1
    cdef double noise = MISFIT_SIGMAS * sqrt(inflation / kept)
    cdef double error, pile_error, fitted
    cdef double[2] distance  # by side
    cdef double[2] miss      # the share of the values in the wrong place
    cdef bint may_be_pile, is_fitted
    cdef uint32_t found = 0
    if fit.n_outliers > SWAMPING_SHARE * x.size:
        found |= SHAPE
    for level in range(N_LEVELS):
        depth = <Py_ssize_t>(kept * (LEVELS[level] / 2))
        beyond = depth - end
        if beyond < FEWEST_BEYOND:
            break
        may_be_pile = LEVELS[level] < PILE_LEVEL and beyond >= PILE_PER_ROOT * sqrt(kept)
        pile_error = noise * sqrt(2.0 * kept / beyond)
        is_fitted = level < fit.levels
        fitted = fit.scale * model[node, level, DISTANCE]
        for side in range(first_side, last_side + 1):
            if may_be_pile and is_piled(x, fit, side, end, depth, pile_error):
                found |= PILED
            distance[side] = from_end(x, fit, side, depth)
            miss[side] = model[node, level, WEIGHT] * log(distance[side] / fitted)
            if is_fitted and is_plain(fabs(miss[side]), 2 * LARGE_SHARE, noise):
                found |= SHAPE
        if half == 0 and is_fitted:
            if is_plain(fabs(miss[0] + miss[1]) / 2, LARGE_SHARE, noise / 2):
                found |= SHAPE
            error = noise * model[node, level, ASYMMETRY] * (1 + 1.0 / beyond)
            if is_plain(fabs(log(distance[1] / distance[0])), log(LARGE_RATIO), error):
                found |= ASYMMETRIC
    for side in range(-1, 2):  # the left half, both, and the right half
        if half in (0, side) and has_cliff(x, fit, model, side, CLIFF_ODDS + log(inflation)):
            return found | CUT
    return found


def misfits(
    rows, counts, fits, const double[:, :, ::1] model, int half, double trim,
    const double[::1] inflation,
):
    """The problems of each row, given its constants.FIT. A row of count 0 is skipped.

    `model` holds Q, the weight and the sd of the asymmetry, by node and level. `half` is -1 or 1
    for one side, else 0. `inflation` is that of the variance, by dependence.
    """
    cdef Ranked x = Rows(rows, counts)
    cdef const uint8_t[::1] records = fits.view(np.uint8)
    result = np.zeros(len(rows), dtype=np.uint32)
    cdef uint32_t[::1] out = result
    cdef const Fit* fit
    cdef Py_ssize_t r
    with nogil:
        for r in range(out.shape[0]):
            x.load(r)
            if x.size:
                fit = <Fit*>&records[r * sizeof(Fit)]
                out[r] = misfit(x, fit, model, half, trim, inflation[r])
    return result
