# Sorted values that can be read by rank: the rows of an array, or a window that slides.
# The window is a tiered vector: O(sqrt(n)) to slide, and O(1) to read a rank.

cdef enum:
    LEAST_SHIFT = 9  # moving half a block of 512 doubles costs about as much as finding the place


cdef class Ranked:
    # After `load`, ranks 0 to size - 1 ascend and hold no NaN. They lie in blocks of 2**shift.
    cdef const double[::1] store
    cdef Py_ssize_t[::1] offset  # for each block, from a rank to its place in `store`
    cdef Py_ssize_t size
    cdef int shift

    cdef void load(self, Py_ssize_t r) noexcept nogil:
        pass


cdef inline double at(Ranked x, Py_ssize_t rank) noexcept nogil:
    return x.store[x.offset[rank >> x.shift] + rank]


cdef inline Py_ssize_t count_under(Ranked x, double value) noexcept nogil:
    cdef Py_ssize_t base = 0
    cdef Py_ssize_t size = x.size
    cdef Py_ssize_t half
    while size > 1:
        half = size >> 1
        base += half * (at(x, base + half) < value)
        size -= half
    if size and at(x, base) < value:
        base += 1
    return base


@cython.final
cdef class Rows(Ranked):
    # One block, which is row r.
    cdef const Py_ssize_t[::1] counts
    cdef Py_ssize_t length

    def __init__(self, rows, counts):
        self.store = rows.reshape(-1)
        self.counts = counts
        self.length = rows.shape[1]
        self.offset = np.zeros(1, dtype=np.intp)
        self.shift = 62

    cdef void load(self, Py_ssize_t r) noexcept nogil:
        self.offset[0] = r * self.length
        self.size = self.counts[r]


@cython.final
cdef class Window(Ranked):
    # A tiered vector of series[start:stop]. Every block counts as full, and floats in a slot of
    # three times its size, so that it can take a value at one end and give one at the other
    # without moving. A slide costs O(sqrt(size)), and reading a rank O(1).
    cdef double[::1] slots  # `store`, writable
    cdef const double[::1] series
    cdef const Py_ssize_t[::1] starts, stops  # neither falls
    cdef Py_ssize_t start, stop, block

    def __init__(self, series, starts, stops):
        cdef Py_ssize_t widest = (stops - starts).max()
        self.series = series
        self.starts = starts
        self.stops = stops
        self.start = starts[0]
        self.stop = stops[0]
        self.shift = max(LEAST_SHIFT, int(widest).bit_length() // 2 + 1)
        self.block = <Py_ssize_t>1 << self.shift
        n_blocks = widest // self.block + 1
        first = np.zeros(n_blocks * self.block)
        first[:self.stop - self.start] = np.sort(series[self.start:self.stop])
        self.size = self.stop - self.start - np.isnan(first).sum()
        slots = np.zeros((n_blocks, 3, self.block))
        slots[:, 1] = first.reshape(n_blocks, self.block)
        flat = slots.reshape(-1)
        self.store = flat
        self.slots = flat
        self.offset = (2 * np.arange(n_blocks, dtype=np.intp) + 1) * self.block

    cdef inline void put(self, Py_ssize_t rank, double value) noexcept nogil:
        self.slots[self.offset[rank >> self.shift] + rank] = value

    cdef inline void nudge(self, Py_ssize_t old, Py_ssize_t new) noexcept nogil:
        # Within one block: close the hole at `old`, which opens one at `new`.
        cdef Py_ssize_t base = self.offset[old >> self.shift]
        if old < new:
            memmove(&self.slots[base + old], &self.slots[base + old + 1], 8 * (new - old))
        elif new < old:
            memmove(&self.slots[base + new + 1], &self.slots[base + new], 8 * (old - new))

    cdef inline void drift(self, Py_ssize_t b, Py_ssize_t way) noexcept nogil:
        # Block b gives up its value at one end, which opens a hole at the other.
        cdef Py_ssize_t home = (2 * b + 1) * self.block
        cdef Py_ssize_t first = b * self.block
        if self.offset[b] == home + way * self.block:
            memcpy(&self.slots[home + first], &self.slots[self.offset[b] + first], 8 * self.block)
            self.offset[b] = home
        self.offset[b] += way

    cdef void move(self, Py_ssize_t hole, Py_ssize_t new, double value) noexcept nogil:
        # Take out the value at rank `hole`, and put `value` in at rank `new`.
        cdef Py_ssize_t way = 1 if hole < new else -1
        cdef Py_ssize_t b = hole >> self.shift
        cdef Py_ssize_t far_end = self.block - 1 if hole < new else 0
        if b != new >> self.shift:
            self.nudge(hole, b * self.block + far_end)
            hole = b * self.block + far_end
            while True:
                self.put(hole, at(self, hole + way))
                b += way
                if b == new >> self.shift:
                    break
                self.drift(b, way)
                hole += way * self.block
            hole += way
        self.nudge(hole, new)
        self.put(new, value)

    cdef void replace(self, double leaving, double entering) noexcept nogil:
        # NaN stands for no value, on either side.
        cdef Py_ssize_t old = count_under(self, leaving)
        cdef Py_ssize_t new = count_under(self, entering)
        if isnan(leaving):
            if not isnan(entering):
                self.move(self.size, new, entering)
                self.size += 1
        elif isnan(entering):
            self.size -= 1
            self.move(old, self.size, 0)
        else:
            if new > old:  # the value that leaves was counted under it
                new -= 1
            self.move(old, new, entering)

    cdef void load(self, Py_ssize_t r) noexcept nogil:
        cdef bint leaves, enters
        if self.starts[r] >= self.stop:
            self.start = self.starts[r]
            self.stop = self.starts[r]
            self.size = 0
        while self.start < self.starts[r] or self.stop < self.stops[r]:
            leaves = self.start < self.starts[r]
            enters = self.stop < self.stops[r]
            self.replace(
                self.series[self.start] if leaves else NAN,
                self.series[self.stop] if enters else NAN,
            )
            self.start += leaves
            self.stop += enters


def sorted_windows(series, starts, stops):
    """Each series[starts[r]:stops[r]] as a sorted row, NaN last, and its number of values."""
    cdef Window window = Window(series, starts, stops)
    result = np.empty((len(starts), max((stops - starts).max(), 1)))
    sizes = np.empty(len(starts), dtype=np.intp)
    cdef double[:, ::1] rows = result
    cdef Py_ssize_t[::1] counts = sizes
    cdef Py_ssize_t r, k, b
    with nogil:
        for r in range(rows.shape[0]):
            window.load(r)
            counts[r] = window.size
            for b in range((window.size + window.block - 1) >> window.shift):
                k = b << window.shift
                memcpy(
                    &rows[r, k],
                    &window.slots[window.offset[b] + k],
                    8 * min(window.block, window.size - k),
                )
            for k in range(window.size, rows.shape[1]):
                rows[r, k] = NAN
    return result, sizes


def sliding_ranks(series, starts, stops, const Py_ssize_t[:, ::1] ranks):
    """From each series[starts[r]:stops[r]], the values of ranks[r]; NaN for one that it lacks."""
    cdef Window window = Window(series, starts, stops)
    result = np.empty((ranks.shape[0], ranks.shape[1]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t r, k
    with nogil:
        for r in range(out.shape[0]):
            window.load(r)
            for k in range(out.shape[1]):
                out[r, k] = at(window, ranks[r, k]) if ranks[r, k] < window.size else NAN
    return result
