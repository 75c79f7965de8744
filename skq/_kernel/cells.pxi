# Read sorted values as if each run of ties were spread over the cell that it was rounded from.
#
# A cell is as wide as the gap to the nearer neighbour. A full one reaches halfway to each, unless a
# point of the lattice is missing on one side. So cells never overlap, and the spread values ascend
# too. A value is worked out from its own run alone: a reader that needs a few ranks pays for a few.

cdef enum:
    HASH_BITS = 10

cdef double BLUR = rules.BLUR
cdef double ISOLATION = rules.ISOLATION
cdef double FAR = rules.FAR
cdef double MISSING_POINT = rules.MISSING_POINT
cdef double STEEPEST_SLOPE = rules.STEEPEST_SLOPE
cdef Py_ssize_t CHANCE_RUN = rules.CHANCE_RUN


cdef inline bint within(double x, double bound, bint inclusive) noexcept nogil:
    return x <= bound if inclusive else x < bound


cdef inline Py_ssize_t gallop(
    Ranked x, double bound, bint inclusive, Py_ssize_t hint
) noexcept nogil:
    # How many values lie under `bound`, in O(log) of the distance from `hint` to the answer.
    cdef Py_ssize_t low = min(hint, x.size)
    cdef Py_ssize_t high = low
    cdef Py_ssize_t step = 1
    cdef Py_ssize_t size, half
    while low and not within(at(x, low - 1), bound, inclusive):
        high = low - 1
        low = max(low - step, 0)
        step *= 2
    while high < x.size and within(at(x, high), bound, inclusive):
        low = high + 1
        high = min(high + step, x.size)
        step *= 2
    size = high - low
    while size > 1:  # by halves, with no branch to mispredict
        half = size >> 1
        low += half * within(at(x, low + half - 1), bound, inclusive)
        size -= half
    if size and within(at(x, low), bound, inclusive):
        low += 1
    return low


cdef inline Py_ssize_t hashed(double value) noexcept nogil:
    # Blind to the last digits, which blur. The factor is 2**64 over the golden ratio.
    return ((bits(value) >> 24) * <uint64_t>0x9E3779B97F4A7C15ULL) >> (64 - HASH_BITS)


cdef inline double placed(int32_t k, double per_rank, double slope) noexcept nogil:
    # A quantile of the density 1 + slope * v on |v| < 1/2.
    cdef double v = (k + 0.5) * per_rank - 0.5
    if slope:
        # The root of slope v^2 / 2 + v = (that even quantile) + slope / 8, free of cancellation.
        v += slope / 8
        v = 2 * v / (1 + sqrt(1 + 2 * slope * v))
    return v


cdef struct Cell:
    Py_ssize_t first, stop      # its ranks
    Py_ssize_t below, above     # where the neighbouring cells end, as of the last time asked
    double centre, width, slope, per_rank
    double nearer, farther      # the gaps to its neighbours
    int64_t reading             # it holds during this one; later its ranks are a good first guess


cdef inline bint describe(
    Cell* cell, Ranked x, Py_ssize_t first, Py_ssize_t stop, double blur, double isolation
) noexcept nogil:
    # Take these ranks as a cell. True if they are tied.
    cdef double low = at(x, first)
    cdef double high = at(x, stop - 1)
    cdef double below = low - at(x, first - 1) if first else INFINITY
    cdef double above = at(x, stop) - high if stop < x.size else INFINITY
    cdef double nearer = min(below, above)
    cdef double farther = max(below, above)
    cdef double centre = low + (high - low) / 2
    cdef double width = nearer if nearer < INFINITY else 0
    if (stop - first > CHANCE_RUN) & (farther < MISSING_POINT * nearer):
        centre = centre + (above - below) / 4
        width = below / 2 + above / 2
    cell.first = first
    cell.stop = stop
    cell.per_rank = 1.0 / (stop - first)
    cell.slope = 0
    cell.centre = centre
    cell.width = width
    cell.nearer = nearer
    cell.farther = farther
    return low == high or (high - low <= blur and nearer > isolation)


@cython.final
cdef class Cells:
    cdef Ranked x
    # Values within `blur` of each other are tied, if no other lies within `isolation` of them.
    cdef double blur, isolation
    cdef double origin  # values are read as distances from it
    cdef bint sloped
    # Cells by hashed value. Only speed depends on them: a slide moves each by a rank at most.
    cdef Cell[1 << HASH_BITS] known
    cdef Cell* cell        # the one last found
    cdef Cell none         # holds no rank
    cdef int64_t reading   # counts the changes of the row, and of the rules above
    cdef Py_ssize_t drift  # how far the last cell had moved

    def __init__(self, Ranked x):
        self.x = x

    cdef void start(self) noexcept nogil:
        # Call after each load of x, which must hold a value.
        cdef Py_ssize_t n = self.x.size
        cdef double breadth = at(self.x, 3 * <int64_t>n // 4) - at(self.x, n // 4)
        cdef double median = at(self.x, n // 2)
        if not isfinite(breadth):
            breadth = 0
        self.origin = median if 0 < FAR * breadth < fabs(median) else 0
        self.adjust(BLUR * breadth, ISOLATION * breadth, False)

    cdef inline void adjust(self, double blur, double isolation, bint sloped) noexcept nogil:
        self.blur = blur
        self.isolation = isolation
        self.sloped = sloped
        self.cell = &self.none
        self.reading = self.reading + 1

    cdef inline bint guess(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        # True if these ranks are a cell, the very one that a search would find.
        cdef Cell* cell = self.cell
        cdef bint is_tied = describe(cell, self.x, first, stop, self.blur, self.isolation)
        return is_tied and cell.nearer > 2 * self.blur

    cdef void search(self, Py_ssize_t rank, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        # Twice as far as a tie reaches, so that rounding hides no member from another.
        cdef double value = at(self.x, rank)
        first = gallop(self.x, value - 2 * self.blur, False, min(max(first, 0), rank))
        stop = gallop(self.x, value + 2 * self.blur, True, max(stop, rank))
        if not describe(self.cell, self.x, first, stop, self.blur, self.isolation):
            first = gallop(self.x, value, False, rank)
            stop = gallop(self.x, value, True, rank)
            describe(self.cell, self.x, first, stop, 0, 0)

    cdef inline (Py_ssize_t, Py_ssize_t) neighbours(self) noexcept nogil:
        # The counts in the cell's width just below it, and just above it.
        cdef Cell* cell = self.cell
        cdef double reach = 1.5 * cell.width
        cell.below = gallop(self.x, cell.centre - reach, False, min(cell.below, cell.first))
        cell.above = gallop(self.x, cell.centre + reach, True, max(cell.above, cell.stop))
        return cell.first - cell.below, cell.above - cell.stop

    cdef void find_slope(self) noexcept nogil:
        cdef Py_ssize_t size = self.cell.stop - self.cell.first
        cdef Py_ssize_t below, above
        cdef double slope
        below, above = self.neighbours()
        if size > 1 and below > 1 and above > 1:
            slope = (above - below) / (2.0 * size)
            self.cell.slope = max(-STEEPEST_SLOPE, min(slope, STEEPEST_SLOPE))

    cdef inline bint has_close_neighbour(self, Py_ssize_t rank, double value) noexcept nogil:
        if rank and value - at(self.x, rank - 1) <= self.blur:
            return True
        return rank + 1 < self.x.size and at(self.x, rank + 1) - value <= self.blur

    cdef inline bint near_another(self, Py_ssize_t rank) noexcept nogil:
        # If so, `cell` is now that of this rank.
        cdef Cell* cell = self.cell
        if cell.first <= rank < cell.stop:
            return True
        cdef double value = at(self.x, rank)
        if not self.has_close_neighbour(rank, value):
            return False
        cell = &self.known[hashed(value)]
        self.cell = cell
        if cell.reading == self.reading and cell.first <= rank < cell.stop:
            return True
        cdef Py_ssize_t first = cell.first + self.drift
        cdef Py_ssize_t stop = cell.stop + self.drift
        if not first - 1 <= rank <= stop:  # it was another row's cell, or another value's
            self.search(rank, rank, rank + 1)
            cell.below = cell.first
            cell.above = cell.stop
        elif not (0 <= first <= rank < stop <= self.x.size and self.guess(first, stop)):
            self.search(rank, first, stop)
            self.drift = max(-1, min(self.drift + cell.first - first, 1))
        cell.reading = self.reading
        if self.sloped:
            self.find_slope()
        return True

    cdef inline double in_cell(self, Py_ssize_t rank) noexcept nogil:
        cdef Cell* cell = self.cell
        cdef double v = placed(rank - cell.first, cell.per_rank, cell.slope)
        return v * cell.width + (cell.centre - self.origin)

    cdef inline double value(self, Py_ssize_t rank) noexcept nogil:
        return self.in_cell(rank) if self.near_another(rank) else at(self.x, rank) - self.origin

    cdef inline double between(self, double position) noexcept nogil:
        cdef Py_ssize_t rank = <Py_ssize_t>position
        cdef double fraction = position - rank
        cdef double low = self.value(rank)
        return (1 - fraction) * low + fraction * self.value(rank + 1) if fraction else low

    cdef inline Py_ssize_t run_size(self, Py_ssize_t rank) noexcept nogil:
        return self.cell.stop - self.cell.first if self.near_another(rank) else 1
