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

cdef enum:  # the last axis of `table`, which `_methods/quantile_table.py` explains
    LOG_Q, OWN, BEFORE, BY_SCALE, BY_SHAPE, SCALE_STEP, CROSS_STEP, SHAPE_STEP
    VARIANCE, ONE_SIDED_VARIANCE, Q, Z

cdef enum:  # sides
    LEFT, RIGHT

assert (SHAPE_STEP, Z) == (constants.SHAPE_STEP, constants.Z)

cdef double[N_LEVELS] LEVELS = constants.LEVELS
cdef Py_ssize_t[N_PILOTS] PILOTS = constants.PILOTS
cdef double[N_RARE] RARE_MEANS = constants.RARE_MEANS
cdef double RISE_SIGMAS = constants.RISE_SIGMAS
cdef double LEAST_RISE_ERROR = constants.LEAST_RISE_ERROR
cdef double EXCESS = constants.EXCESS
cdef double MOST_OUTLIERS = constants.MOST_OUTLIERS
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
    cdef double before = 0
    cdef double by_scale = 0
    cdef double by_shape = 0
    cdef double residual, whitened
    cdef Py_ssize_t j
    for j in range(levels):
        residual = part.logs[j] - table[node, j, LOG_Q]
        # Log distances are a Markov chain, so the one before is enough to whiten each.
        whitened = table[node, j, OWN] * residual - table[node, j, BEFORE] * before
        by_scale += table[node, j, BY_SCALE] * whitened
        by_shape += table[node, j, BY_SHAPE] * whitened
        before = residual
    cdef Py_ssize_t last = levels - 1  # its entries hold the inverse of the normal matrix so far
    cdef double step = table[node, last, CROSS_STEP] * by_scale
    step += table[node, last, SHAPE_STEP] * by_shape
    return step, table[node, last, SCALE_STEP] * by_scale


cdef inline double blend(double low, double high, double share) noexcept nogil:
    return (1 - share) * low + share * high


cdef inline void take_logs(Part* part, const double* halves, Py_ssize_t reach) noexcept nogil:
    # Up to the first level whose distance is 0 or infinite.
    cdef Py_ssize_t j = 0
    while j < reach:
        part.logs[j] = log(halves[j] / halves[0])
        if not isfinite(part.logs[j]):
            break
        j += 1
    part.measured = j
    part.unit = 2 * halves[0] if j else NAN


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
        self.table = plan.table
        self.fixed = plan.fixed
        self.gaussian = plan.gaussian
        self.deepest = plan.deepest
        self.automatic = plan.automatic
        self.n_parts = plan.n_parts

    cdef void measure(self) noexcept nogil:
        # Find the centre, and the log distance from it at each level of each part.
        cdef Py_ssize_t kept = self.row.x.size - self.dropped[LEFT] - self.dropped[RIGHT]
        cdef Py_ssize_t side, j, p
        cdef Py_ssize_t[2] reach  # how many levels each side has
        cdef double[2][N_LEVELS] halves
        self.size = kept / (1 - (self.cut[LEFT] + self.cut[RIGHT]) / 2)
        self.centre = self.row.between(
            self.dropped[LEFT] - self.tail_beyond_cut(LEFT) + (self.size - 1) / 2
        )
        for side in range(2):
            reach[side] = self.read_side(side, halves[side])
        if self.n_parts == 1:  # a plain mean would read heavy tails too heavy in short rows
            reach[0] = min(reach[LEFT], reach[RIGHT])
            for j in range(reach[0]):
                halves[0][j] = sqrt(halves[LEFT][j]) * sqrt(halves[RIGHT][j])
        for p in range(self.n_parts):
            take_logs(&self.parts[p], halves[p], reach[p])

    cdef inline double tail_beyond_cut(self, Py_ssize_t side) noexcept nogil:
        # How many of the values dropped there belong to the law.
        return self.size * self.cut[side] / 2

    cdef inline Py_ssize_t read_side(self, Py_ssize_t side, double* halves) noexcept nogil:
        # Write half the distance at each level, which cannot overflow. Return how many there are.
        cdef Py_ssize_t last = self.row.x.size - 1
        cdef Py_ssize_t end = last if side == RIGHT else 0
        cdef double n_outliers = self.dropped[side] - self.tail_beyond_cut(side)
        # Within a run at the very end, ranks say nothing: the data may have been clipped.
        cdef double least_depth = max(self.dropped[side], self.row.run_size(end) - 1)
        cdef double depth
        cdef Py_ssize_t j
        for j in range(self.deepest):
            depth = (self.size + 1 / 3.0) * LEVELS[j] / 2 - 2 / 3.0  # Hyndman and Fan's type 8
            depth += n_outliers
            if depth < least_depth:
                return j
            if side == RIGHT:
                halves[j] = self.row.between(last - depth) / 2 - self.centre / 2
            else:
                halves[j] = self.centre / 2 - self.row.between(depth) / 2
        return self.deepest

    cdef void solve(self, Part* part, Py_ssize_t levels) noexcept nogil:
        # Find the two nodes between which the step changes sign, and interpolate between them.
        # Invariant: the step is >= 0 at node `low` and < 0 at `high`, which may be off the table.
        cdef Py_ssize_t last = self.table.shape[0] - 1
        cdef Py_ssize_t low = -1
        cdef Py_ssize_t high = last + 1
        cdef Py_ssize_t node = max(part.node, 0)
        cdef Py_ssize_t column = VARIANCE if self.n_parts == 1 else ONE_SIDED_VARIANCE
        cdef double step, scale, share
        cdef double step_low = 0
        cdef double step_high = 0
        cdef double scale_low = 0
        cdef double scale_high = 0
        cdef bint overshoots
        part.levels = levels
        if levels < 2:
            return
        while high - low > 1:
            step, scale = step_at(self.table, node, part, levels)
            if step >= 0:
                low = node
                step_low = step
                scale_low = scale
                node += <Py_ssize_t>min(step, LONGEST_STEP)
            else:
                high = node
                step_high = step
                scale_high = scale
                node -= 1 + <Py_ssize_t>min(-step, LONGEST_STEP)
            overshoots = (node < low and low >= 0) or (node > high and high <= last)
            if overshoots:
                node = (low + high) // 2
            node = max(low + 1, min(node, high - 1))

        part.node = low
        if low < 0:  # z is held at the first node
            low = 0
            share = 1
        elif high > last:  # or at the last
            high = last
            share = 0
        else:
            share = step_low / (step_low - step_high)
        part.log_scale = blend(scale_low, scale_high, share)
        part.z = blend(self.table[low, 0, Z], self.table[high, 0, Z], share)
        part.variance = blend(
            self.table[low, levels - 1, column], self.table[high, levels - 1, column], share
        ) / self.size

    cdef void pilot(self, Part* part) noexcept nogil:
        # Fit ever more levels, and stop before z rises. A fall is no sign of outliers.
        cdef double[N_PILOTS] z, variance
        cdef double larger, rise, rise_variance
        cdef Py_ssize_t p, earlier
        for p in range(N_PILOTS):
            self.solve(part, min(PILOTS[p], part.measured))
            z[p] = part.z
            variance[p] = part.variance
            for earlier in range(p):
                # Of two nested efficient fits, the difference has the difference of the variances.
                larger = max(variance[earlier], variance[p])
                rise_variance = max(variance[earlier] - variance[p], LEAST_RISE_ERROR**2 * larger)
                rise = z[p] - z[earlier]
                if rise > 0 and rise**2 > RISE_SIGMAS**2 * rise_variance:
                    self.solve(part, PILOTS[p - 1])
                    return
            if part.levels == part.measured:
                return

    cdef bint recut(self, Py_ssize_t p) noexcept nogil:
        # Cut where the values further out most exceed what the fit allows. True if the cut moved.
        cdef Py_ssize_t n = self.row.x.size
        cdef Part* part = &self.parts[p]
        cdef Py_ssize_t node = min(max(part.node + 1, self.gaussian), self.table.shape[0] - 1)
        cdef Py_ssize_t left = 0
        cdef Py_ssize_t right = 0
        cdef Py_ssize_t best_left = 0
        cdef Py_ssize_t best_right = 0
        cdef Py_ssize_t j, least
        cdef bint has_left = p == 0
        cdef bint has_right = p == self.n_parts - 1
        cdef bint moved = False
        cdef double centre = self.centre + self.row.origin
        cdef double best = 0
        cdef double cut = 0
        cdef double _, log_scale, scale, expected, surplus, low, high
        if part.levels < 2:
            return False
        _, log_scale = step_at(self.table, node, part, part.levels)
        scale = part.unit * exp(log_scale)
        for j in range(N_LEVELS):
            expected = n * LEVELS[j] / self.n_parts
            # The fewest values beyond this level that are both too many, and too many for chance.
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
                best = surplus
                cut = LEVELS[j]
                best_left = left
                best_right = right
        if has_left:
            moved |= self.set_cut(LEFT, best_left, cut)
        if has_right:
            moved |= self.set_cut(RIGHT, best_right, cut)
        return moved

    cdef inline bint set_cut(self, Py_ssize_t side, Py_ssize_t dropped, double cut) noexcept nogil:
        cdef bint moved = self.dropped[side] != dropped or self.cut[side] != cut
        self.dropped[side] = dropped
        self.cut[side] = cut
        return moved

    cdef inline bint beyond(self, Py_ssize_t depth, double low, double high) noexcept nogil:
        return at(self.row.x, depth) < low or at(self.row.x, self.row.x.size - 1 - depth) > high

    cdef void fit(self) noexcept nogil:
        cdef Py_ssize_t p, _
        cdef bint moved
        cdef bint whole  # each part has been fitted at all its levels
        self.set_cut(LEFT, 0, 0)
        self.set_cut(RIGHT, 0, 0)
        self.measure()
        for p in range(self.n_parts):
            self.parts[p].node = self.gaussian
            if self.automatic:
                self.pilot(&self.parts[p])
            else:
                self.solve(&self.parts[p], self.parts[p].measured)
        if not self.automatic:
            return
        for _ in range(ROUNDS):
            moved = False
            whole = True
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
        cdef Py_ssize_t last_side = RIGHT if self.n_parts == 1 else p
        cdef double _
        cdef double excess = 0
        out[0] = Fit(
            z=NAN, z_stderr=NAN, loc=NAN, scale=NAN, size=NAN, n_outliers=NAN,
            dropped_left=0, dropped_right=0, node=0, levels=0,
        )
        if marks & UNDEFINED:
            if self.row.x.size:
                out.loc = median_of_undefined(self.row)
            return
        out.loc = self.row.origin + self.centre
        if part.levels < 2:
            return
        if self.fixed.shape[0]:
            _, part.log_scale = step_at(self.fixed, 0, part, part.levels)
        for side in range(p, last_side + 1):
            excess += self.dropped[side] - self.tail_beyond_cut(side)
        out.z = part.z
        out.z_stderr = sqrt(part.variance)
        out.scale = part.unit * exp(part.log_scale)
        out.size = self.size
        out.n_outliers = floor(excess + 0.5)
        out.dropped_left = self.dropped[LEFT]
        out.dropped_right = self.dropped[RIGHT]
        out.node = part.node
        out.levels = part.levels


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
    sizes = np.empty(len(starts), dtype=np.intp)
    surveyed = np.empty(len(starts), dtype=np.uint16)
    cdef uint8_t[:, ::1] out = result.view(np.uint8)
    cdef Py_ssize_t[::1] counts = sizes
    cdef uint16_t[::1] marks = surveyed
    cdef Py_ssize_t r, p
    with nogil:
        for r in range(out.shape[0]):
            fitter.row.x.load(r)
            counts[r] = fitter.row.x.size
            marks[r] = survey(fitter.row)
            if not marks[r] & UNDEFINED:
                fitter.fit()
            for p in range(fitter.n_parts):
                fitter.write(p, marks[r], <Fit*>&out[r, p * sizeof(Fit)])
    return result, sizes, surveyed


assert sizeof(Fit) == constants.FIT.itemsize
