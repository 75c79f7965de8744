# Read sorted values as if each run of ties were spread over the cell that it was rounded from.
#
# A cell is as wide as the gap to the nearer neighbour. A full one reaches halfway to each, unless a
# point of the lattice is missing on one side. So cells never overlap, and the spread values ascend
# too. A value is worked out from its own run alone: a reader that needs a few ranks pays for a few.

cdef enum:
    HINT_BITS = 9

cdef double BLUR = constants.BLUR, ISOLATION = constants.ISOLATION, FAR = constants.FAR
cdef double MISSING_POINT = constants.MISSING_POINT, STEEPEST_LEAN = constants.STEEPEST_LEAN
cdef Py_ssize_t CHANCE_RUN = constants.CHANCE_RUN


cdef inline bint within(double x, double bound, bint inclusive) noexcept nogil:
    return x <= bound if inclusive else x < bound


cdef inline Py_ssize_t gallop(
    Ranked x, double bound, bint inclusive, Py_ssize_t hint
) noexcept nogil:
    # How many values lie under `bound`, in O(log) of the distance from `hint` to the answer.
    cdef Py_ssize_t low = min(hint, x.size), high = low, step = 1, middle
    while low and not within(at(x, low - 1), bound, inclusive):
        low, high, step = max(low - step, 0), low - 1, 2 * step
    while high < x.size and within(at(x, high), bound, inclusive):
        low, high, step = high + 1, min(high + step, x.size), 2 * step
    while low < high:
        middle = (low + high) >> 1
        if within(at(x, middle), bound, inclusive):
            low = middle + 1
        else:
            high = middle
    return low


@cython.final
cdef class Cells:
    cdef Ranked x
    # Values within `blur` of each other are tied, if no other lies within `isolation` of them.
    cdef double blur, isolation
    cdef double origin  # values are read as distances from it
    cdef bint leaning
    # The cell last found: ranks first to stop - 1, and the gaps to its neighbours.
    cdef Py_ssize_t first, stop
    cdef double centre, width, lean, nearer, farther
    # By hashed value, where its cell and the neighbouring ones ended before. Only speed depends
    # on these: a window moves them by a rank or so.
    cdef Py_ssize_t[1 << HINT_BITS][4] hints
    cdef Py_ssize_t slot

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

    cdef inline void adjust(self, double blur, double isolation, bint leaning) noexcept nogil:
        self.blur, self.isolation, self.leaning = blur, isolation, leaning
        self.first = self.stop = 0

    cdef inline Py_ssize_t seek(self, int which, double bound, Py_ssize_t near) noexcept nogil:
        # Odd entries are upper ends, which include their bound.
        cdef Py_ssize_t hint = self.hints[self.slot][which]
        hint = max(hint, near) if which & 1 else min(hint, near)
        self.hints[self.slot][which] = hint = gallop(self.x, bound, which & 1, hint)
        return hint

    cdef inline bint enclose(self, Py_ssize_t rank, double blur) noexcept nogil:
        # The cell of the values within `blur` of this one. True if they are tied.
        cdef double value = at(self.x, rank), low, high, below, above
        self.slot = (bits(value) * <uint64_t>0x9E3779B97F4A7C15ULL) >> (64 - HINT_BITS)
        self.first, self.stop = self.seek(0, value - blur, rank), self.seek(1, value + blur, rank)
        low, high = at(self.x, self.first), at(self.x, self.stop - 1)
        below = low - at(self.x, self.first - 1) if self.first else INFINITY
        above = at(self.x, self.stop) - high if self.stop < self.x.size else INFINITY
        self.nearer, self.farther = min(below, above), max(below, above)
        self.centre, self.width = low + (high - low) / 2, self.nearer if isfinite(self.nearer) else 0
        if self.stop - self.first > CHANCE_RUN and self.farther < MISSING_POINT * self.nearer:
            self.centre, self.width = self.centre + (above - below) / 4, below / 2 + above / 2
        return low == high or (high - low <= blur and self.nearer > self.isolation)

    cdef inline (Py_ssize_t, Py_ssize_t) neighbours(self) noexcept nogil:
        # The counts in the cell's width just below it, and just above it.
        return (
            self.first - self.seek(2, self.centre - 1.5 * self.width, self.first),
            self.seek(3, self.centre + 1.5 * self.width, self.stop) - self.stop,
        )

    cdef void find(self, Py_ssize_t rank) noexcept nogil:
        cdef Py_ssize_t below, above
        if not self.enclose(rank, self.blur):
            self.enclose(rank, 0)
        self.lean = 0
        if self.leaning and self.stop - self.first > 1:
            below, above = self.neighbours()
            if below > 1 and above > 1:
                self.lean = (above - below) / (2.0 * (self.stop - self.first))
                self.lean = max(-STEEPEST_LEAN, min(self.lean, STEEPEST_LEAN))

    cdef inline bint near_another(self, Py_ssize_t rank) noexcept nogil:
        # If so, the cell is now that of this rank.
        if self.first <= rank < self.stop:
            return True
        cdef double value = at(self.x, rank)
        if (rank and value - at(self.x, rank - 1) <= self.blur) or (
            rank + 1 < self.x.size and at(self.x, rank + 1) - value <= self.blur
        ):
            self.find(rank)
            return True
        return False

    cdef inline double in_cell(self, Py_ssize_t rank) noexcept nogil:
        # A quantile of the density 1 + lean * v on |v| < 1/2.
        cdef double v = (rank - self.first + 0.5) / (self.stop - self.first) - 0.5
        if self.lean:
            v += self.lean / 8
            v = 2 * v / (1 + sqrt(1 + 2 * self.lean * v))
        return (self.centre - self.origin) + v * self.width

    cdef inline double value(self, Py_ssize_t rank) noexcept nogil:
        return self.in_cell(rank) if self.near_another(rank) else at(self.x, rank) - self.origin

    cdef inline double between(self, double position) noexcept nogil:
        cdef Py_ssize_t rank = <Py_ssize_t>position
        cdef double fraction = position - rank, low = self.value(rank)
        return (1 - fraction) * low + fraction * self.value(rank + 1) if fraction else low

    cdef inline Py_ssize_t run_size(self, Py_ssize_t rank) noexcept nogil:
        return self.stop - self.first if self.near_another(rank) else 1
