# The quantile fit: generalised least squares on the log distances of about 2 log2(n) order
# statistics from the centre. `docs/methods.md` derives it.
#
# All that depends on the shape comes from a table, at a grid of shapes called nodes. A row is
# fitted as one *part*, its two halves averaged, or as two. Each fit starts cold, so that its
# result depends on its own row alone.

cdef enum:
    N_LEVELS = 62
    N_PILOTS = 6
    N_RARE = 3

cdef enum:
    LOG_Q, OWN, BEFORE, BY_SCALE, BY_SHAPE, SCALE_STEP, CROSS_STEP, SHAPE_STEP
    VARIANCE, ONE_SIDED_VARIANCE, Q, Z

assert (SHAPE_STEP, Z) == (constants.SHAPE_STEP, constants.Z)

cdef double[N_LEVELS] LEVELS = constants.LEVELS
cdef Py_ssize_t[N_PILOTS] PILOTS = constants.PILOTS
cdef double[N_RARE] RARE_MEANS = constants.RARE_MEANS
cdef double RISE_SIGMAS = constants.RISE_SIGMAS, LEAST_RISE_ERROR = constants.LEAST_RISE_ERROR
cdef double EXCESS = constants.EXCESS, MOST_OUTLIERS = constants.MOST_OUTLIERS
cdef double LONGEST_STEP = constants.LONGEST_STEP
cdef Py_ssize_t ROUNDS = constants.ROUNDS

cdef struct Fit:  # constants.FIT
    double z, z_stderr, loc, scale, size, n_outliers
    Py_ssize_t dropped_left, dropped_right, node, levels

cdef struct Part:
    double[N_LEVELS] logs  # of the distance at each level, in units of that at the first
    double unit
    Py_ssize_t measured, levels  # how many levels have a log, and how many the last fit used
    Py_ssize_t node
    double z, variance, log_scale


cdef inline (double, double) step_at(
    const double[:, :, ::1] table, Py_ssize_t node, const Part* part, Py_ssize_t levels
) noexcept nogil:
    # The Gauss-Newton step from this node, in nodes, and the best log scale at it.
    cdef double residual, before = 0, whitened, by_scale = 0, by_shape = 0
    cdef Py_ssize_t j
    for j in range(levels):
        residual = part.logs[j] - table[node, j, LOG_Q]
        whitened = table[node, j, OWN] * residual - table[node, j, BEFORE] * before
        by_scale += table[node, j, BY_SCALE] * whitened
        by_shape += table[node, j, BY_SHAPE] * whitened
        before = residual
    j = levels - 1
    return (
        table[node, j, CROSS_STEP] * by_scale + table[node, j, SHAPE_STEP] * by_shape,
        table[node, j, SCALE_STEP] * by_scale,
    )


@cython.final
cdef class QuantileFit:
    cdef Cells row
    cdef const double[:, :, ::1] table
    cdef const double[:, :, ::1] fixed  # the one node of a fixed q, or none
    cdef Py_ssize_t gaussian            # the node of z = 0
    cdef Py_ssize_t deepest, n_parts
    cdef bint automatic
    cdef Part[2] parts
    # By side: the values dropped, and the level of the cut. The kept values and the true tail
    # beyond the cuts make a sample of `size` values, with median `centre`.
    cdef Py_ssize_t[2] dropped
    cdef double[2] cut
    cdef double size, centre

    def __init__(self, Ranked x, plan):
        self.row = Cells(x)
        self.table, self.fixed, self.gaussian, self.deepest, self.automatic, self.n_parts = plan

    cdef void measure(self) noexcept nogil:
        cdef Py_ssize_t n = self.row.x.size, side, j, p
        cdef Py_ssize_t[2] reach
        cdef double[2][N_LEVELS] distances
        cdef double lost, position, least, distance
        cdef Part* part
        self.size = (n - self.dropped[0] - self.dropped[1]) / (1 - (self.cut[0] + self.cut[1]) / 2)
        self.centre = self.row.between(
            self.dropped[0] - self.size * self.cut[0] / 2 + (self.size - 1) / 2
        )
        for side in range(2):
            # Within a run at the very end, ranks say nothing: the data may have been clipped.
            least = max(self.dropped[side], self.row.run_size(side * (n - 1)) - 1)
            lost, j = self.size * self.cut[side] / 2, 0
            while j < self.deepest:  # positions are Hyndman and Fan's type 8
                position = (self.size + 1 / 3.0) * LEVELS[j] / 2 - 2 / 3.0
                position += self.dropped[side] - lost
                if position < least:
                    break
                distance = self.row.between(n - 1 - position if side else position)
                distances[side][j] = (distance / 2 - self.centre / 2) * (2 * side - 1)
                j += 1
            reach[side] = j
        if self.n_parts == 1:  # a plain mean would read heavy tails too heavy in short rows
            reach[0] = min(reach[0], reach[1])
            for j in range(reach[0]):
                distances[0][j] = sqrt(distances[0][j]) * sqrt(distances[1][j])
        for p in range(self.n_parts):
            part, j = &self.parts[p], 0
            while j < reach[p]:
                part.logs[j] = log(distances[p][j] / distances[p][0])
                if not isfinite(part.logs[j]):
                    break
                j += 1
            part.measured, part.unit = j, 2 * distances[p][0] if j else NAN

    cdef void solve(self, Part* part, Py_ssize_t levels) noexcept nogil:
        # Invariant: the step is >= 0 at node `low` and < 0 at `high`, which may be off the table.
        cdef Py_ssize_t last = self.table.shape[0] - 1, low = -1, high = last + 1
        cdef Py_ssize_t node = max(part.node, 0), column = VARIANCE + self.n_parts - 1
        cdef double step, scale, step_low = 0, step_high = 0, scale_low = 0, scale_high = 0, share
        part.levels = levels
        if levels < 2:
            return
        while high - low > 1:
            step, scale = step_at(self.table, node, part, levels)
            if step >= 0:
                low, step_low, scale_low = node, step, scale
                node += <Py_ssize_t>min(step, LONGEST_STEP)
            else:
                high, step_high, scale_high = node, step, scale
                node -= 1 + <Py_ssize_t>min(-step, LONGEST_STEP)
            if (node < low and low >= 0) or (node > high and high <= last):
                node = (low + high) // 2
            node = max(low + 1, min(node, high - 1))
        share = 1 if low < 0 else 0 if high > last else step_low / (step_low - step_high)
        part.node, low, high, levels = low, max(low, 0), min(high, last), levels - 1
        part.log_scale = (1 - share) * scale_low + share * scale_high
        part.z = (1 - share) * self.table[low, 0, Z] + share * self.table[high, 0, Z]
        part.variance = (
            (1 - share) * self.table[low, levels, column] + share * self.table[high, levels, column]
        ) / self.size

    cdef void pilot(self, Part* part) noexcept nogil:
        # Fit ever more levels, and stop before z rises. A fall is no sign of outliers.
        cdef double[N_PILOTS] z, variance
        cdef double larger, error
        cdef Py_ssize_t p, earlier
        for p in range(N_PILOTS):
            self.solve(part, min(PILOTS[p], part.measured))
            z[p], variance[p] = part.z, part.variance
            for earlier in range(p):
                larger = max(variance[earlier], variance[p])
                error = max(variance[earlier] - variance[p], LEAST_RISE_ERROR**2 * larger)
                if z[p] > z[earlier] and (z[p] - z[earlier]) ** 2 > RISE_SIGMAS**2 * error:
                    self.solve(part, PILOTS[p - 1])
                    return
            if part.levels == part.measured:
                return

    cdef bint recut(self, Py_ssize_t p) noexcept nogil:
        # Cut where the values further out most exceed what the fit allows. True if the cut moved.
        cdef Py_ssize_t n = self.row.x.size
        cdef Part* part = &self.parts[p]
        cdef Py_ssize_t node = min(max(part.node + 1, self.gaussian), self.table.shape[0] - 1)
        cdef Py_ssize_t j, least, left = 0, right = 0, best_left = 0, best_right = 0
        cdef bint has_left = p == 0, has_right = p == self.n_parts - 1, moved = False
        cdef double centre = self.centre + self.row.origin, best = 0, cut = 0
        cdef double scale, expected, surplus, low, high
        if part.levels < 2:
            return False
        scale = part.unit * exp(step_at(self.table, node, part, part.levels)[1])
        for j in range(N_LEVELS):
            expected = n * LEVELS[j] / self.n_parts
            least = <Py_ssize_t>(EXCESS * expected) + 1
            while least <= N_RARE and expected >= RARE_MEANS[least - 1]:
                least += 1
            if least > MOST_OUTLIERS * n:
                continue
            low = centre - scale * self.table[node, j, Q] if has_left else -INFINITY
            high = centre + scale * self.table[node, j, Q] if has_right else INFINITY
            if not self.beyond((least - 1) // 2, low, high):  # one side must hold half of them
                if not self.beyond(0, low, high):
                    break
                continue
            left = gallop(self.row.x, low, False, left)  # those of the level before are close
            right = n - gallop(self.row.x, high, True, n - right)
            surplus = left + right - EXCESS * expected
            if least <= left + right <= MOST_OUTLIERS * n and surplus > best:
                best, cut, best_left, best_right = surplus, LEVELS[j], left, right
        if has_left:
            moved = self.dropped[0] != best_left or self.cut[0] != cut
            self.dropped[0], self.cut[0] = best_left, cut
        if has_right:
            moved |= self.dropped[1] != best_right or self.cut[1] != cut
            self.dropped[1], self.cut[1] = best_right, cut
        return moved

    cdef inline bint beyond(self, Py_ssize_t depth, double low, double high) noexcept nogil:
        return at(self.row.x, depth) < low or at(self.row.x, self.row.x.size - 1 - depth) > high

    cdef void fit(self) noexcept nogil:
        cdef Py_ssize_t p, _
        cdef bint moved, whole
        self.dropped[0] = self.dropped[1] = 0
        self.cut[0] = self.cut[1] = 0
        self.measure()
        for p in range(self.n_parts):
            self.parts[p].node = self.gaussian
            if self.automatic:
                self.pilot(&self.parts[p])
            else:
                self.solve(&self.parts[p], self.parts[p].measured)
        for _ in range(ROUNDS * self.automatic):
            moved, whole = False, True
            for p in range(self.n_parts):
                moved |= self.recut(p)
                whole &= self.parts[p].levels == self.parts[p].measured
            if moved:
                self.measure()
            elif whole:
                break
            for p in range(self.n_parts):
                self.solve(&self.parts[p], self.parts[p].measured)

    cdef void write(self, Py_ssize_t p, uint16_t marks, Fit* out) noexcept nogil:
        cdef Part* part = &self.parts[p]
        cdef Py_ssize_t side
        cdef double excess = 0
        out[0] = Fit(NAN, NAN, NAN, NAN, NAN, NAN, 0, 0, 0, 0)
        if marks & UNDEFINED:
            if self.row.x.size:
                out.loc = median_of_undefined(self.row)
            return
        out.loc = self.row.origin + self.centre
        if part.levels < 2:
            return
        if self.fixed.shape[0]:
            part.log_scale = step_at(self.fixed, 0, part, part.levels)[1]
        for side in range(p, p + 3 - self.n_parts):
            excess += self.dropped[side] - self.size * self.cut[side] / 2
        out[0] = Fit(
            part.z, sqrt(part.variance), out.loc, part.unit * exp(part.log_scale), self.size,
            floor(excess + 0.5), self.dropped[0], self.dropped[1], part.node, part.levels,
        )


cdef inline double median_of_undefined(Cells row) noexcept nogil:
    row.start()
    return row.origin + row.between((row.x.size - 1) / 2.0)


def quantile_fits(rows, counts, const uint16_t[::1] marks, plan):
    """A constants.FIT for each part of each sorted row, whose survey gave `marks`."""
    cdef QuantileFit fitter = QuantileFit(Rows(rows, counts), plan)
    result = np.empty((len(rows), fitter.n_parts), dtype=constants.FIT)
    cdef uint8_t[:, ::1] out = result.view(np.uint8)
    cdef Py_ssize_t r, p
    with nogil:
        for r in range(out.shape[0]):
            fitter.row.x.load(r)
            if not marks[r] & UNDEFINED:
                prepare(fitter.row, marks[r])
                fitter.fit()
            for p in range(fitter.n_parts):
                fitter.write(p, marks[r], <Fit*>&out[r, p * sizeof(Fit)])
    return result


def sliding_quantile_fits(series, starts, stops, plan):
    """The same for each series[starts[r]:stops[r]], with its count and marks."""
    cdef QuantileFit fitter = QuantileFit(Window(series, starts, stops), plan)
    result = np.empty((len(starts), fitter.n_parts), dtype=constants.FIT)
    sizes, surveyed = np.empty(len(starts), dtype=np.intp), np.empty(len(starts), dtype=np.uint16)
    cdef uint8_t[:, ::1] out = result.view(np.uint8)
    cdef Py_ssize_t[::1] counts = sizes
    cdef uint16_t[::1] marks = surveyed
    cdef Py_ssize_t r, p
    with nogil:
        for r in range(out.shape[0]):
            fitter.row.x.load(r)
            counts[r], marks[r] = fitter.row.x.size, survey(fitter.row)
            if not marks[r] & UNDEFINED:
                fitter.fit()
            for p in range(fitter.n_parts):
                fitter.write(p, marks[r], <Fit*>&out[r, p * sizeof(Fit)])
    return result, sizes, surveyed


assert sizeof(Fit) == constants.FIT.itemsize
