# Select the ratio a[j] / b[i] of a given rank, for two ascending lists of distances.
#
# The matrix of ratios is never stored. Those under a threshold form a staircase, kept as an
# *edge*: how many columns of each row lie under it. The answer is always the same rounded
# quotient, whatever path the search took.

cdef enum:
    WALKS = 4            # merges in flight at once
    INTERPOLATIONS = 10  # passes allowed before bisection takes over
    SPARE = 48           # candidates always worth listing rather than another pass
    MOST_LISTED = 1 << 18  # so that the list stays small beside a very long row

cdef double REPEAT = 1e-12  # ratios this close are one ratio, blurred by rounding


cdef inline uint64_t bits(double x) noexcept nogil:
    # Non-negative doubles are ordered as their bit patterns, and integers compare sooner.
    cdef uint64_t pattern
    memcpy(&pattern, &x, 8)
    return pattern


cdef inline double halfway(double low, double high) noexcept nogil:
    # In (low, high]. It halves the number of doubles between them, so 63 steps end any search.
    cdef uint64_t pattern = bits(high) - (bits(high) - bits(low)) // 2
    memcpy(&low, &pattern, 8)
    return low


@cython.final
cdef class Search:
    # a and b ascend. They and the edges are indexed from 1, with room for a sentinel at the end.
    cdef double[::1] a, b
    cdef double[::1] products   # b times the threshold on trial
    cdef double[::1] listed     # the last candidates, written out
    cdef int32_t[:, ::1] edges
    cdef int32_t[::1] open_rows  # the rows that still have candidates to list
    cdef Py_ssize_t n_a, n_b
    # Invariant: count_low <= rank < count_high, the counts under edges `low` and `high`.
    cdef Py_ssize_t low, high, trial
    cdef int64_t count_low, count_high
    cdef double start, slope    # log ratio to try first, and ratios per unit of it (0: unknown)
    cdef double found, next     # the ratios of the rank sought and of the one after it
    cdef bint is_off_one        # the last medcouple came from those two alone, and not from a 1

    def __cinit__(self, Py_ssize_t width):
        cdef Py_ssize_t size = width // 2 + 2  # of a or b, with room at both ends
        cdef Py_ssize_t few = min(width // 4, MOST_LISTED) + SPARE + 2
        cdef Py_ssize_t n_each = 3 * size + few  # of doubles, and of integers half their size
        # One allocation: fresh pages cost as much as a pass.
        block = np.empty(n_each + n_each // 2 + 1)
        self.a = block[:size]
        self.b = block[size:2 * size]
        self.products = block[2 * size:3 * size]
        self.listed = block[3 * size:n_each]
        integers = block[n_each:].view(np.int32)
        self.edges = integers[:3 * size].reshape(3, size)
        self.open_rows = integers[3 * size:]
        self.low = 0
        self.high = 1
        self.trial = 2

    cdef inline double ratio(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return 1.0 if self.a[j] == self.b[i] else self.a[j] / self.b[i]  # inf / inf is 1

    cdef int64_t count_by_products(self, double threshold) noexcept nogil:
        # Merge a with threshold * b, free of branches. Each step waits for the one before,
        # so several walks share the merge, each from its own starting point.
        cdef Py_ssize_t n_a = self.n_a
        cdef Py_ssize_t n_b = self.n_b
        cdef Py_ssize_t trial = self.trial
        cdef Py_ssize_t steps = (n_a + n_b + WALKS - 1) // WALKS
        cdef Py_ssize_t k, w, size, half, done, i
        cdef Py_ssize_t[WALKS] start, j
        cdef int64_t count = 0
        for k in range(1, n_b + 1):
            self.products[k] = threshold * self.b[k]
        self.products[n_b + 1] = INFINITY
        self.a[n_a + 1] = INFINITY
        for w in range(WALKS):  # walk w starts with `done` values merged, j[w] of them from a
            done = min(w * steps, n_a + n_b - steps)
            k = max(0, done - n_b)
            size = min(done, n_a) - k
            while size:  # a binary search, in which a comparison stands for a branch
                half = (size + 1) >> 1
                k += half * (bits(self.a[k + half]) < bits(self.products[done - k - half + 1]))
                size -= half
            j[w] = k
            start[w] = done + 1
        for k in range(steps):
            for w in range(WALKS):
                i = start[w] + k - j[w]
                self.edges[trial, i] = j[w]
                j[w] += bits(self.a[j[w] + 1]) < bits(self.products[i])
        for w in range(WALKS):  # a walk may stop inside a row
            i = start[w] + steps - j[w]
            while self.a[j[w] + 1] < self.products[i]:
                j[w] += 1
            self.edges[trial, i] = j[w]
        for k in range(1, n_b + 1):
            count += self.edges[trial, k]
        return count

    cdef int64_t count_by_ratios(self, double threshold) noexcept nogil:
        # Slower, and right for any magnitudes. Looks between the two edges only.
        cdef Py_ssize_t j = 0
        cdef Py_ssize_t i
        cdef int64_t count = 0
        for i in range(1, self.n_b + 1):
            j = max(j, self.edges[self.low, i])
            while j < self.edges[self.high, i] and self.ratio(i, j + 1) < threshold:
                j += 1
            self.edges[self.trial, i] = j
            count += j
        return count

    cdef void reset(self) noexcept nogil:
        cdef Py_ssize_t low = self.low
        cdef Py_ssize_t high = self.high
        cdef Py_ssize_t i
        cdef int32_t n_a = self.n_a
        for i in range(1, self.n_b + 1):
            self.edges[low, i] = 0
            self.edges[high, i] = n_a
        self.count_low = 0
        self.count_high = <int64_t>self.n_a * self.n_b

    cdef inline bint narrow(self, int64_t count, int64_t rank) noexcept nogil:
        # Keep the trial edge; True if it became the low one.
        if count <= rank:
            self.low, self.trial = self.trial, self.low
            self.count_low = count
        else:
            self.high, self.trial = self.trial, self.high
            self.count_high = count
        return count <= rank

    cdef inline int64_t listable(self) noexcept nogil:
        return min((self.n_a + self.n_b) // 4, MOST_LISTED) + SPARE

    cdef inline bint products_are_safe(self) noexcept nogil:
        # Times exp(+-100), no distance overflows or loses digits.
        return (
            min(self.a[1], self.b[1]) > 1e-260 and max(self.a[self.n_a], self.b[self.n_b]) < 1e260
        )

    cdef void guess(self) noexcept nogil:
        # From the quartiles of a and b. 0.82 is right for Gaussian data; only speed depends on it.
        cdef Py_ssize_t j = self.n_a // 4
        cdef Py_ssize_t i = self.n_b // 4
        cdef double inner_a = self.a[1 + j]
        cdef double outer_a = self.a[self.n_a - j]
        cdef double inner_b = self.b[1 + i]
        cdef double outer_b = self.b[self.n_b - i]
        cdef double middle = self.a[1 + self.n_a // 2] / self.b[1 + self.n_b // 2]
        cdef double width = log(outer_a / inner_a * (outer_b / inner_b)) + 0.01
        self.slope = 0.82 * self.n_a * self.n_b / width
        self.start = log(inner_a / inner_b * (outer_a / outer_b) * middle) / 3
        self.start += 0.3 / self.slope  # off any ratio that tied data repeats

    cdef bint recurs(self, int64_t rank) noexcept nogil:
        # In tied data one ratio repeats many times, and a slide seldom moves the rank off it.
        cdef double floor = self.found * (1 - REPEAT)
        cdef double ceiling = self.found * (1 + REPEAT)
        if not self.narrow(self.count_by_products(floor), rank):
            return False
        if self.narrow(self.count_by_products(ceiling), rank):
            return False
        self.bisect(rank)
        return self.is_clear_of(floor, ceiling, rank)

    cdef bint interpolate(self, int64_t rank) noexcept nogil:
        # Secant steps on the log ratio, each aimed a little past the rank so as to bracket it.
        cdef double last_at = 0
        cdef double at_low = -100
        cdef double at_high = 100
        cdef double at, slope, miss, threshold
        cdef double floor = -1
        cdef double ceiling = INFINITY
        cdef double margin = sqrt(self.n_a + self.n_b)
        cdef int64_t last_count = -1
        cdef int64_t count
        cdef bint is_bracketed
        cdef int _
        if not self.slope > 0:
            self.guess()
        at = self.start
        slope = self.slope
        for _ in range(INTERPOLATIONS):
            if self.count_high - self.count_low <= self.listable():
                break
            if not at_low < at < at_high:
                at = (at_low + at_high) / 2
            threshold = exp(at)
            count = self.count_by_products(threshold)
            is_bracketed = floor > 0 and ceiling < INFINITY
            if is_bracketed and count in (self.count_low, self.count_high):
                break  # no progress: most likely equal ratios, which no threshold parts
            if self.narrow(count, rank):
                at_low = at
                floor = threshold
            else:
                at_high = at
                ceiling = threshold
            if count == last_count:  # the step was too short to pass a ratio
                slope /= 4
            elif last_count >= 0:
                slope = (count - last_count) / (at - last_at)
            last_at = at
            last_count = count
            miss = rank + 0.5 - count
            self.start = at + miss / slope
            at += (miss + copysign(margin, miss)) / slope
        self.bisect(rank)
        return self.is_clear_of(floor, ceiling, rank)

    cdef inline bint is_clear_of(self, double floor, double ceiling, int64_t rank) noexcept nogil:
        # A product and a quotient round differently, so the edges may misplace a ratio within
        # two roundings of their threshold. That is harmless unless the answer is such a one.
        cdef double last = self.next if rank + 1 < self.count_high else self.found
        floor = floor * (1 + 4 * DBL_EPSILON)
        ceiling = ceiling * (1 - 4 * DBL_EPSILON)
        return floor < self.found and last <= ceiling

    cdef void bisect(self, int64_t rank) noexcept nogil:
        # At most 63 passes, whatever the data.
        cdef Py_ssize_t i
        cdef double least, most
        while self.count_high - self.count_low > self.listable():
            least = INFINITY
            most = 0
            for i in range(1, self.n_b + 1):
                if self.edges[self.low, i] < self.edges[self.high, i]:
                    least = min(least, self.ratio(i, self.edges[self.low, i] + 1))
                    most = max(most, self.ratio(i, self.edges[self.high, i]))
            if least == most:
                self.found = least
                self.next = least
                break
            self.narrow(self.count_by_ratios(halfway(least, most)), rank)
        else:
            self.pick(rank - self.count_low)
        if rank + 1 == self.count_high:
            self.next = INFINITY
            for i in range(1, self.n_b + 1):
                if self.edges[self.high, i] < self.n_a:
                    self.next = min(self.next, self.ratio(i, self.edges[self.high, i] + 1))

    cdef void pick(self, Py_ssize_t rank) noexcept nogil:
        # List the ratios between the edges, and partition them by value: at most 63 rounds.
        cdef Py_ssize_t low = self.low
        cdef Py_ssize_t high = self.high
        cdef Py_ssize_t n_open = 0
        cdef Py_ssize_t size = 0
        cdef Py_ssize_t first = 0
        cdef Py_ssize_t i, j, k, stop, split
        cdef double least = INFINITY
        cdef double most = 0
        cdef double value, pivot
        for i in range(1, self.n_b + 1):
            self.open_rows[n_open] = i
            n_open += self.edges[low, i] < self.edges[high, i]
        while n_open:  # one ratio from each open row a round: no branch to mispredict
            stop = n_open
            n_open = 0
            for k in range(stop):
                i = self.open_rows[k]
                j = self.edges[low, i] + 1
                self.edges[low, i] = j
                value = self.ratio(i, j)
                self.listed[size] = value
                least = min(least, value)
                most = max(most, value)
                size += 1
                self.open_rows[n_open] = i
                n_open += j < self.edges[high, i]
        stop = size
        while stop - first > 1 and least < most:
            pivot = halfway(least, most)
            split = first
            for k in range(first, stop):
                value = self.listed[k]
                self.listed[k] = self.listed[split]
                self.listed[split] = value
                split += bits(value) < bits(pivot)
            if split == first or split == stop:  # a cluster: shrink the range to it
                least = INFINITY
                most = 0
                for k in range(first, stop):
                    least = min(least, self.listed[k])
                    most = max(most, self.listed[k])
            elif rank < split:
                stop = split
                most = pivot
            else:
                first = split
                least = pivot
        value = INFINITY
        for k in range(rank + 1, size):
            value = min(value, self.listed[k])
        self.found = self.listed[rank]
        self.next = value

    cdef void select(self, int64_t rank) noexcept nogil:
        cdef bint repeated = self.slope > 0 and 1e-9 < self.found < 1e9  # a warm start, and safe
        repeated &= self.next <= self.found * (1 + REPEAT)
        self.reset()
        if self.products_are_safe():
            if repeated:
                if self.recurs(rank):
                    return
                self.reset()
            if self.interpolate(rank):
                return
            self.reset()
        self.bisect(rank)
