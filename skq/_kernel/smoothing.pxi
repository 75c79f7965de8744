# Write out sorted rows with their ties spread. `marks` are those of their survey.

cdef enum:
    SHORT_RUN = 24  # up to here, stepping to the end of a run is faster than searching for it


cdef bint has_tie(
    const double[:, ::1] rows, Py_ssize_t r, Py_ssize_t size, double blur
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(1, size):
        if rows[r, k] - rows[r, k - 1] <= blur:
            return True
    return False


cdef void spread_row(
    Cells row, const double[:, ::1] given, double[:, ::1] out, Py_ssize_t r
) noexcept nogil:
    # Invariant: the values before rank k are written, and the last of them is `highest`.
    cdef Py_ssize_t k = 0
    cdef Py_ssize_t n = row.x.size
    cdef Py_ssize_t stop
    cdef int32_t i
    cdef double blur = row.blur
    cdef double origin = row.origin
    cdef double centre, width, per_rank, slope, reach
    cdef bint in_crowd
    cdef double highest = -INFINITY  # rounding could swap two values where narrow cells meet
    cdef Cell* cell = &row.known[0]  # each is needed once, so one entry serves
    row.cell = cell
    while k < n:
        # A value this near the one before lies in a crowd that is no tie, or that one's cell would
        # have taken it. Only equal values are tied there, which spares a search for each.
        in_crowd = k > 0 and given[r, k] - given[r, k - 1] <= blur
        reach = 0 if in_crowd else blur
        stop = k + 1
        while stop < n and given[r, stop] - given[r, k] <= reach:
            stop += 1
            if stop - k == SHORT_RUN:
                stop = gallop(row.x, given[r, k] + reach, True, stop)
                break
        if stop == k + 1:
            highest = max(given[r, k] - origin, highest)
            out[r, k] = highest
            k += 1
            continue
        if in_crowd:
            describe(cell, row.x, k, stop, 0, 0)
        elif not row.guess(k, stop):
            row.search(k, k, stop)
        if row.sloped:
            row.find_slope()
        k = cell.first
        stop = cell.stop
        centre = cell.centre - origin
        width = cell.width
        per_rank = cell.per_rank
        slope = cell.slope
        for i in range(<int32_t>(stop - k)):
            out[r, k + i] = max(placed(i, per_rank, slope) * width + centre, highest)
        k = stop
        highest = out[r, stop - 1]
    for k in range(n, out.shape[1]):
        out[r, k] = NAN


def spread_ties(rows, counts, const uint16_t[::1] marks):
    """The rows with ties spread, the origin that each is measured from, and which had ties.

    If none had, the first is `rows` itself.
    """
    cdef Cells row = Cells(Rows(rows, counts))
    origins = np.zeros(len(rows))
    tied_rows = np.zeros(len(rows), dtype=bool)
    cdef const double[:, ::1] given = rows
    cdef double[::1] origin = origins
    cdef uint8_t[::1] tied = tied_rows.view(np.uint8)
    cdef Py_ssize_t n_tied = 0
    cdef Py_ssize_t r
    with nogil:
        for r in range(given.shape[0]):
            row.x.load(r)
            if row.x.size:
                row.start()
                tied[r] = has_tie(given, r, row.x.size, row.blur)
                n_tied += tied[r]
    if not n_tied:
        return rows, origins, tied_rows
    result = np.empty_like(rows)
    cdef double[:, ::1] out = result
    with nogil:
        for r in range(given.shape[0]):
            if tied[r]:
                row.x.load(r)
                prepare(row, marks[r])
                origin[r] = row.origin
                spread_row(row, given, out, r)
            else:
                memcpy(&out[r, 0], &given[r, 0], 8 * given.shape[1])
    return result, origins, tied_rows


def run_bounds(rows, counts, const uint16_t[::1] marks):
    """In the first row, the rank at which each run starts, and then the count.

    A value that is not tied is a run too.
    """
    cdef Cells row = Cells(Rows(rows, counts))
    result = np.empty(counts[0] + 1, dtype=np.intp)
    cdef Py_ssize_t[::1] bounds = result
    cdef Py_ssize_t n_runs = 0
    with nogil:
        row.x.load(0)
        prepare(row, marks[0])
        bounds[0] = 0
        while bounds[n_runs] < row.x.size:
            if row.near_another(bounds[n_runs]):
                bounds[n_runs + 1] = row.cell.stop
            else:
                bounds[n_runs + 1] = bounds[n_runs] + 1
            n_runs += 1
    return result[:n_runs + 1]


cdef inline bint has_blurred_gap(const double* x, Py_ssize_t n, double blur) noexcept nogil:
    # One unsigned comparison of bit patterns tells 0 < gap <= blur, with no branch.
    cdef uint64_t most = bits(blur)
    cdef bint found = False
    cdef Py_ssize_t k
    for k in range(1, n):
        found |= bits(x[k] - x[k - 1]) - 1 < most
    return found


def join_ties(double[:, ::1] rows, const Py_ssize_t[::1] counts, const double[::1] blurs):
    """Give all values of a blurred tie that of its middle one, in place. Return which rows changed.

    A tie is a chain of values, each within the row's blur of the next, that spans no more itself.
    """
    result = np.zeros(rows.shape[0], dtype=bool)
    cdef uint8_t[::1] changed = result.view(np.uint8)
    cdef Py_ssize_t r, first, stop, k, n
    cdef double blur, middle
    with nogil:
        for r in range(rows.shape[0]):
            n = counts[r]
            blur = blurs[r]
            first = 0
            if not (n and has_blurred_gap(&rows[r, 0], n, blur)):
                continue
            while first < n:
                stop = first + 1
                while stop < n and rows[r, stop] - rows[r, stop - 1] <= blur:
                    stop += 1
                if 0 < rows[r, stop - 1] - rows[r, first] <= blur:
                    changed[r] = True
                    middle = rows[r, (first + stop) // 2]
                    for k in range(first, stop):
                        rows[r, k] = middle
                first = stop
    return result
