# The medcouple of a sorted row.
#
# With a and b the distances of the values above and below the median, the kernel
# (a - b) / (a + b) rises with a / b. So its median is a selection among those ratios, and
# counting the ratios under a threshold is one merge. Secant steps on that count bracket the answer
# in a few passes, and a rolling window starts from the last answer. If they stall, bisection on the
# bit pattern of the ratio ends the search in at most 63 passes. There is no tolerance anywhere, so
# nothing depends on units, or on the path that the search took.


cdef inline double skewness(double ratio) noexcept nogil:
    return 1.0 if isinf(ratio) else (ratio - 1) / (ratio + 1)


cdef inline double in_infinities(double x) noexcept nogil:
    return copysign(1, x) if isinf(x) else 0


cdef void measure_distances(
    Search search, const double[:, ::1] rows, Py_ssize_t r, Py_ssize_t first, Py_ssize_t stop
) noexcept nogil:
    # Twice each distance to the median (lower + upper) / 2, which need not be a double.
    cdef Py_ssize_t n_a = search.n_a
    cdef Py_ssize_t n_b = search.n_b
    cdef Py_ssize_t k
    cdef Py_ssize_t before_a = stop - n_a - 1
    cdef Py_ssize_t after_b = first + n_b
    cdef double lower = rows[r, (first + stop - 1) // 2]
    cdef double upper = rows[r, (first + stop) // 2]
    cdef double unit = 1
    cdef double x
    if isinf(lower) or isinf(upper):  # beside an infinite median, finite values are 0
        x = in_infinities(lower) + in_infinities(upper)
        for k in range(1, n_a + 1):
            search.a[k] = 2 * in_infinities(rows[r, before_a + k]) - x
        for k in range(1, n_b + 1):
            search.b[k] = x - 2 * in_infinities(rows[r, after_b - k])
        return
    if max(-rows[r, first], rows[r, stop - 1]) > DBL_MAX / 4:
        for k in range(first, stop):
            if DBL_MAX / 4 < fabs(rows[r, k]) < INFINITY:
                unit = 0.25
    lower = unit * lower
    upper = unit * upper
    for k in range(1, n_a + 1):
        x = unit * rows[r, before_a + k]
        search.a[k] = (x - lower) + (x - upper)
    for k in range(1, n_b + 1):
        x = unit * rows[r, after_b - k]
        search.b[k] = (lower - x) + (upper - x)


cdef double medcouple(
    Search search, const double[:, ::1] rows, Py_ssize_t r, Py_ssize_t first, Py_ssize_t stop
) noexcept nogil:
    cdef Py_ssize_t b_stop, a_first
    cdef int64_t under_one = 0
    cdef int64_t ties, size
    cdef double result
    cdef bint is_on_same_side
    b_stop, a_first = median_run(rows, r, first, stop)
    search.n_b = b_stop - first
    search.n_a = stop - a_first
    ties = a_first - b_stop
    size = <int64_t>search.n_a * search.n_b
    if size:
        measure_distances(search, rows, r, first, stop)
    if size and ties:
        if search.slope > 0 and search.is_off_one:  # the last answer's side of 1 saves a count
            under_one = size if search.found < 1 else 0
            result = middle_of_kernel(search, ties, under_one)
            is_on_same_side = search.next < 1 if under_one else search.found > 1
            if search.is_off_one and is_on_same_side:
                return result
        if search.products_are_safe():
            under_one = search.count_by_products(1)
        else:
            search.reset()
            under_one = search.count_by_ratios(1)
    return middle_of_kernel(search, ties, under_one)


cdef double middle_of_kernel(Search search, int64_t ties, int64_t under_one) noexcept nogil:
    # In order, the kernel values are: the -1s of the ties, the ratios under 1, a 0 for each tie,
    # the other ratios, the +1s of the ties.
    cdef int64_t size = <int64_t>search.n_a * search.n_b
    cdef int64_t selected = -2
    cdef int64_t rank
    cdef int n_ratios = 0
    cdef int k
    cdef double total = 0
    cdef int64_t n_pairs = (search.n_a + ties) * (search.n_b + ties)
    cdef int64_t n_minus_ones = search.n_b * ties + ties * (ties - 1) // 2
    for k in range(2):  # the two middle values, which are one if the pairs are odd in number
        rank = (n_pairs - 1 + k) // 2 - n_minus_ones
        if rank < 0:
            total -= 1
        elif rank >= size + ties:
            total += 1
        elif not under_one <= rank < under_one + ties:
            if rank >= under_one:
                rank -= ties
            if not 0 <= rank - selected <= 1:
                search.select(rank)
                selected = rank
            total += skewness(search.found if rank == selected else search.next)
            n_ratios += 1
    search.is_off_one = n_ratios == 2 and search.found != 1
    return total / 2


cdef inline (Py_ssize_t, Py_ssize_t) median_run(
    const double[:, ::1] rows, Py_ssize_t r, Py_ssize_t first, Py_ssize_t stop
) noexcept nogil:
    # The range of the values that equal the median; empty if it falls between two.
    cdef Py_ssize_t left = (first + stop) // 2
    cdef Py_ssize_t right = left
    cdef double upper = rows[r, left]
    if rows[r, (first + stop - 1) // 2] == upper:
        while left > first and rows[r, left - 1] == upper:
            left -= 1
        while right < stop and rows[r, right] == upper:
            right += 1
    return left, right


cdef inline (Py_ssize_t, Py_ssize_t) span(
    const double[:, ::1] rows, Py_ssize_t r, Py_ssize_t count, int side
) noexcept nogil:
    # The range of the values on one side of the median, ties included.
    cdef Py_ssize_t left = 0
    cdef Py_ssize_t right = count
    if side and count:
        left, right = median_run(rows, r, 0, count)
    if side > 0:
        return left, count
    return 0, right


def medcouples(const double[:, ::1] rows, const Py_ssize_t[::1] counts, int side, bint warm):
    """Medcouple of the first counts[r] values of each sorted row r; NaN if there are none.

    `side` is 0 for the whole row, -1 for the left medcouple and 1 for the right one.
    With `warm`, each search starts from the answer for the row before.
    """
    result = np.full(rows.shape[0], NAN)
    cdef double[::1] out = result
    cdef int sign = -1 if side < 0 else 1
    cdef bint is_unchanged
    cdef Py_ssize_t widest = 0
    cdef Py_ssize_t last_first = 0
    cdef Py_ssize_t last_size = 0
    cdef Py_ssize_t r, first, stop, size
    with nogil:
        for r in range(rows.shape[0]):
            first, stop = span(rows, r, counts[r], side)
            widest = max(widest, stop - first)
    cdef Search search = Search(widest)
    with nogil:
        for r in range(rows.shape[0]):
            first, stop = span(rows, r, counts[r], side)
            if not warm or r % 32 == 0:  # now and then, renew the slope too
                search.slope = 0
            size = stop - first
            # One slide in four leaves a given half as it was.
            is_unchanged = warm and size > 0 and size == last_size
            if is_unchanged:
                is_unchanged = memcmp(&rows[r, first], &rows[r - 1, last_first], 8 * size) == 0
            if is_unchanged:
                out[r] = out[r - 1]
            elif size:
                out[r] = 0 + sign * medcouple(search, rows, r, first, stop)  # and never -0
            last_first = first
            last_size = size
    return result
