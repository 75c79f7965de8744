# Where a sorted row plainly departs from its quantile fit. `constants.py` explains each threshold.

cdef double MISFIT_SIGMAS = constants.MISFIT_SIGMAS, LARGE_RATIO = constants.LARGE_RATIO
cdef double LARGE_SHARE = constants.LARGE_SHARE, PILE_PER_ROOT = constants.PILE_PER_ROOT
cdef double PILE_LEVEL = constants.PILE_LEVEL, SWAMPING_SHARE = constants.SWAMPING_SHARE
cdef Py_ssize_t FEWEST_BEYOND = constants.FEWEST_BEYOND
cdef uint16_t ASYMMETRIC = Problem.ASYMMETRIC, PILED = Problem.PILED, SHAPE = Problem.SHAPE


cdef inline bint is_plain(double misfit, double large, double certain) noexcept nogil:
    return misfit > large and misfit > certain


cdef inline double from_end(Ranked x, const Fit* fit, int side, Py_ssize_t depth) noexcept nogil:
    # How far out from the centre the value lies that has `depth` kept values beyond it.
    if side:
        return at(x, x.size - 1 - fit.dropped_right - depth) - fit.loc
    return fit.loc - at(x, fit.dropped_left + depth)


cdef uint16_t misfit(
    Ranked x, const Fit* fit, const double[:, :, ::1] model, int half, double trim, double stretch
) noexcept nogil:
    cdef Py_ssize_t kept = x.size - fit.dropped_left - fit.dropped_right, node = max(fit.node, 0)
    cdef Py_ssize_t end = <Py_ssize_t>(kept * (trim / 2)), j, depth, beyond
    cdef double noise = MISFIT_SIGMAS * sqrt(stretch / kept), crowding, error
    cdef double[2] own, miss
    cdef int side
    cdef uint16_t found = SHAPE if fit.n_outliers > SWAMPING_SHARE * x.size else 0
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
    result = np.zeros(len(rows), dtype=np.uint16)
    cdef uint16_t[::1] out = result
    cdef Py_ssize_t r
    with nogil:
        for r in range(out.shape[0]):
            x.load(r)
            if x.size:
                out[r] = misfit(x, <Fit*>&records[r * sizeof(Fit)], model, half, trim, stretch[r])
    return result
