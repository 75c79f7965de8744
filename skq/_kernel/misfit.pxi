# Where a sorted row plainly departs from its quantile fit. `constants.py` explains each threshold.

cdef double MISFIT_SIGMAS = constants.MISFIT_SIGMAS, LARGE_RATIO = constants.LARGE_RATIO
cdef double LARGE_SHARE = constants.LARGE_SHARE, PILE_PER_ROOT = constants.PILE_PER_ROOT
cdef double PILE_LEVEL = constants.PILE_LEVEL, SWAMPING_SHARE = constants.SWAMPING_SHARE
cdef Py_ssize_t FEWEST_BEYOND = constants.FEWEST_BEYOND
cdef uint32_t ASYMMETRIC = Problem.ASYMMETRIC, PILED = Problem.PILED, SHAPE = Problem.SHAPE
cdef uint32_t CUT = Problem.CUT

cdef enum:
    N_CLIFFS = 3
    MOST_SPACINGS = 64

cdef Py_ssize_t[N_CLIFFS] CLIFF_SPACINGS = constants.CLIFF_SPACINGS
cdef double CLIFF_ODDS = constants.CLIFF_ODDS
cdef double[MOST_SPACINGS] HALF_OCTAVES = 2 * np.log2(np.arange(1, MOST_SPACINGS + 1))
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


cdef bint has_cliff(
    Ranked x, const Fit* fit, const double[:, :, ::1] model, int half, double odds
) noexcept nogil:
    # Among the distances of one half from the centre, or of both together. Each spacing is
    # exponential, with a mean in proportion to Q / weight at its level, and a free factor.
    cdef Py_ssize_t node = max(fit.node, 0), j, level, k = 0
    cdef Py_ssize_t[2] taken
    cdef double size = x.size / (2.0 if half else 1.0), first = 2 * log2(LEVELS[0] * size)
    cdef double outer = 0, inner, place, mean, by_law = 0, plain = 0, ranked = 0, logs = 0
    cdef double product = 1, unit = 0
    cdef int side
    if (half <= 0 and fit.dropped_left) or (half >= 0 and fit.dropped_right):
        return False
    taken[0] = taken[1] = 0
    for j in range(MOST_SPACINGS + 1):
        if 2 * CLIFF_SPACINGS[k] > size:
            break
        side = half > 0 if half else from_end(x, fit, 1, taken[1]) > from_end(x, fit, 0, taken[0])
        inner = from_end(x, fit, side, taken[side]) / fit.scale
        taken[side] += 1
        if j:
            place = first - HALF_OCTAVES[j - 1]
            level = min(<Py_ssize_t>place, N_LEVELS - 2)
            mean = (level + 1 - place) * model[node, level, 0] / model[node, level, 1]
            mean += (place - level) * model[node, level + 1, 0] / model[node, level + 1, 1]
            unit = unit or mean
            by_law, product = by_law + (outer - inner) * (unit / mean), product * (mean / unit)
            plain, ranked = plain + (outer - inner), ranked + j * (outer - inner)
            if not j % 4:  # before the product can underflow
                logs, product = logs + log(product), 1
        if j == CLIFF_SPACINGS[k]:
            if j * (log(by_law / (ranked + j / 2.0 * plain)) + CLIFF_LOGS[k]) + logs > odds:
                return True
            k = min(k + 1, N_CLIFFS - 1)
        outer = inner
    return False


cdef uint32_t misfit(
    Ranked x, const Fit* fit, const double[:, :, ::1] model, int half, double trim, double stretch
) noexcept nogil:
    cdef Py_ssize_t kept = x.size - fit.dropped_left - fit.dropped_right, node = max(fit.node, 0)
    cdef Py_ssize_t end = <Py_ssize_t>(kept * (trim / 2)), j, depth, beyond
    cdef double noise = MISFIT_SIGMAS * sqrt(stretch / kept), crowding, error
    cdef double[2] own, miss
    cdef int side
    cdef uint32_t found = 0
    if fit.n_outliers > SWAMPING_SHARE * x.size:
        found |= SHAPE
    for j in range(N_LEVELS):
        depth = <Py_ssize_t>(kept * (LEVELS[j] / 2))
        beyond = depth - end
        if beyond < FEWEST_BEYOND:
            break
        for side in range(half > 0, 2 - (half < 0)):
            own[side] = from_end(x, fit, side, depth)
            # No q-Gaussian is denser further out: its last values span more than as many before.
            if LEVELS[j] < PILE_LEVEL and beyond >= PILE_PER_ROOT * sqrt(kept):
                crowding = own[side] - from_end(x, fit, side, depth + beyond)
                crowding /= from_end(x, fit, side, end) - own[side]
                if is_plain(log(crowding), log(LARGE_RATIO), noise * sqrt(2.0 * kept / beyond)):
                    found |= PILED
            miss[side] = model[node, j, 1] * log(own[side] / (fit.scale * model[node, j, 0]))
            if j < fit.levels and is_plain(fabs(miss[side]), 2 * LARGE_SHARE, noise):
                found |= SHAPE
        if half == 0 and j < fit.levels:
            if is_plain(fabs(miss[0] + miss[1]) / 2, LARGE_SHARE, noise / 2):
                found |= SHAPE
            error = noise * model[node, j, 2] * (1 + 1.0 / beyond)
            if is_plain(fabs(log(own[1] / own[0])), log(LARGE_RATIO), error):
                found |= ASYMMETRIC
    for side in range(-1, 2):
        if half in (0, side) and has_cliff(x, fit, model, side, CLIFF_ODDS + log(stretch)):
            return found | CUT
    return found


def misfits(
    rows, counts, fits, const double[:, :, ::1] model, int half, double trim,
    const double[::1] stretch,
):
    """The problems of each row, given its constants.FIT. A row of count 0 is skipped.

    `model` holds Q, the weight and the sd of the asymmetry, by node and level. `half` is -1 or 1
    for one side, else 0. `stretch` is how many values in a row count as one.
    """
    cdef Ranked x = Rows(rows, counts)
    cdef const uint8_t[::1] records = fits.view(np.uint8)
    result = np.zeros(len(rows), dtype=np.uint32)
    cdef uint32_t[::1] out = result
    cdef Py_ssize_t r
    with nogil:
        for r in range(out.shape[0]):
            x.load(r)
            if x.size:
                out[r] = misfit(x, <Fit*>&records[r * sizeof(Fit)], model, half, trim, stretch[r])
    return result
