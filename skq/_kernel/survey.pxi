# Survey how smooth a sorted row is, from PROBES - 1 evenly spaced ranks. `lump_rules.py`
# explains each threshold.

cdef enum:
    PROBES = 64
    FIRST_SPACING = 8
    SPACINGS = 48
    TREND_TERMS = 8

assert (PROBES, FIRST_SPACING) == (rules.PROBES, rules.FIRST_SPACING)
assert (SPACINGS, TREND_TERMS) == rules.TREND.shape

cdef Py_ssize_t FEWEST_VALUES = _warnings.FEWEST_VALUES
cdef Py_ssize_t FEWEST_BLURRED = rules.FEWEST_BLURRED
cdef Py_ssize_t FEWEST_IN_SPIKE = rules.FEWEST_IN_SPIKE
cdef double GAP_RATIO = rules.GAP_RATIO
cdef double TICK_BLUR = rules.TICK_BLUR
cdef double UNEVEN_STEP = rules.UNEVEN_STEP
cdef double COARSE_SHARE = rules.COARSE_SHARE
cdef double SPIKE_RATIO = rules.SPIKE_RATIO
cdef double SPIKE_SIGMAS = rules.SPIKE_SIGMAS
cdef double SPIKE_SHARE = rules.SPIKE_SHARE
cdef double PILE_WIDTH = rules.PILE_WIDTH
cdef double ROUGH_VARIANCE = rules.ROUGH_VARIANCE
cdef double LEAST_SPACING = rules.LEAST_SPACING
cdef float[SPACINGS][TREND_TERMS] TREND = rules.TREND
cdef uint16_t TOO_FEW = Mark.TOO_FEW
cdef uint16_t CONSTANT = Mark.CONSTANT
cdef uint16_t UNBOUNDED = Mark.UNBOUNDED
cdef uint16_t BLURRED = Mark.BLURRED
cdef uint16_t SLOPED = Mark.SLOPED
cdef uint16_t COARSE = Mark.COARSE
cdef uint16_t SPIKED = Mark.SPIKED
cdef uint16_t PEAKED = Mark.PEAKED
cdef uint16_t UNEVEN = Mark.UNEVEN
cdef uint16_t ROUGH = Mark.ROUGH
cdef uint16_t UNDEFINED = rules.UNDEFINED


cdef struct Probes:
    double[PROBES] values  # from entry 1 on
    uint16_t marks         # of the cells met
    Py_ssize_t largest     # run met
    Py_ssize_t blurred    # probes in the bulk whose run lies far closer to one neighbour
    double tick            # the widest gap beside such a run


cdef inline Py_ssize_t probed(Py_ssize_t n, int64_t i) noexcept nogil:
    return <uint64_t>(n * i) // PROBES


cdef uint16_t spike_of_ties(Cells row) noexcept nogil:
    cdef Cell* cell = row.cell
    cdef Py_ssize_t size = cell.stop - cell.first
    cdef Py_ssize_t below, above
    cdef Py_ssize_t ample = <Py_ssize_t>((size - CHANCE_RUN) / SPIKE_RATIO) + 1
    # As a rule, two reads show that both neighbours are full enough.
    cdef bint has_room = ample <= cell.first and cell.stop + ample <= row.x.size
    if has_room and at(row.x, cell.first - ample) >= cell.centre - 1.5 * cell.width:
        if at(row.x, cell.stop + ample - 1) <= cell.centre + 1.5 * cell.width:
            return 0
    below, above = row.neighbours()
    cdef double near = (below + above) / 2.0
    cdef double excess = (size - SPIKE_SIGMAS * sqrt(near) - CHANCE_RUN) / SPIKE_RATIO
    if excess <= near:
        return 0
    # The peak of a very heavy tail stands out too, but the counts go on falling as steeply.
    cdef Py_ssize_t first = gallop(row.x, cell.centre - 2.5 * cell.width, False, cell.below)
    cdef Py_ssize_t stop = gallop(row.x, cell.centre + 2.5 * cell.width, True, cell.above)
    cdef double farther = (stop - first - size - below - above) / 2.0  # per cell, two cells off
    return SPIKED if excess > near * near / (farther + 1) else PEAKED


cdef inline bint read_untied(Ranked x, double blur, double origin, double* values) noexcept nogil:
    # The short cut for smooth rows. False as soon as a probe is near another value.
    cdef Py_ssize_t n = x.size
    cdef Py_ssize_t i, rank
    cdef double value
    for i in range(1, PROBES):
        rank = probed(n, i)
        value = at(x, rank)
        if (value - at(x, rank - 1) <= blur) | (at(x, rank + 1) - value <= blur):
            return False
        values[i] = value - origin
    return True


cdef void probe(Cells row, Probes* found) noexcept nogil:
    cdef Py_ssize_t n = row.x.size
    cdef Py_ssize_t seen = -1
    cdef Py_ssize_t i, rank, size
    cdef Py_ssize_t fewest_in_spike = max(<Py_ssize_t>(SPIKE_SHARE * n), CHANCE_RUN)
    cdef Cell* cell
    cdef bint in_bulk
    found.marks = 0
    found.largest = 0
    found.blurred = 0
    found.tick = 0
    if n > PROBES and read_untied(row.x, row.blur, row.origin, found.values):
        return
    for i in range(1, PROBES):
        rank = probed(n, i)
        size = row.run_size(rank)
        if size == 1:
            found.values[i] = at(row.x, rank) - row.origin
            continue
        cell = row.cell
        found.values[i] = row.in_cell(rank)
        found.largest = max(found.largest, size)
        if cell.farther > UNEVEN_STEP * cell.nearer:
            if size > CHANCE_RUN and cell.farther < MISSING_POINT * cell.nearer:
                found.marks |= UNEVEN
            in_bulk = 0 <= i - FIRST_SPACING <= SPACINGS
            if in_bulk and GAP_RATIO * cell.nearer < cell.farther < INFINITY:
                found.blurred = found.blurred + 1
                found.tick = max(found.tick, cell.farther)
        if size > fewest_in_spike and cell.first != seen:
            seen = cell.first
            found.marks |= spike_of_ties(row)


cdef inline void unblur(Cells row, double tick) noexcept nogil:
    row.adjust(TICK_BLUR * tick, 4 * TICK_BLUR * tick, False)  # so that no two cells overlap


cdef void prepare(Cells row, uint16_t marks) noexcept nogil:
    # Make the row just loaded ready to be read, as the survey that gave these marks left it.
    cdef Probes found
    row.start()
    if marks & BLURRED:
        probe(row, &found)
        unblur(row, found.tick)
    row.adjust(row.blur, row.isolation, marks & SLOPED)


cdef uint16_t survey(Cells row) noexcept nogil:
    # The marks of the row just loaded. Unless it is undefined, it is then ready to be read.
    cdef Py_ssize_t n = row.x.size
    cdef Py_ssize_t i
    cdef Probes found
    if n < FEWEST_VALUES:
        return TOO_FEW
    if at(row.x, 0) == at(row.x, n - 1):
        return CONSTANT
    if isinf(at(row.x, (n - 1) // 4)) or isinf(at(row.x, n - 1 - (n - 1) // 4)):
        return UNBOUNDED
    row.start()
    probe(row, &found)
    if found.blurred >= FEWEST_BLURRED:
        unblur(row, found.tick)
        probe(row, &found)
        found.marks |= BLURRED
    if n >= PROBES and has_spike(row, found.values):
        found.marks |= SPIKED
    # An even spread biases the tail weight by about 0.6 share^2, a sloped one by about
    # 3 share^4. What matters is how that compares with its error, about 1.2 / sqrt(n).
    cdef double share = <double>found.largest / n
    if share > COARSE_SHARE or share * share * share * share * sqrt(n) > 1:
        found.marks |= COARSE
    if share * share * sqrt(n) > 1:
        found.marks |= SLOPED
        row.adjust(row.blur, row.isolation, True)
        for i in range(FIRST_SPACING, FIRST_SPACING + SPACINGS + 1):
            found.values[i] = row.value(probed(n, i))
    if n >= PROBES and is_rough(found.values, n):
        found.marks |= ROUGH
    return found.marks


cdef inline bint has_spike(Cells row, const double* probes) noexcept nogil:
    # Whether the density leaps up and, further on, drops again. Either may take two spacings.
    cdef Py_ssize_t n = row.x.size
    cdef Py_ssize_t stride = 2 if n < 4 * PROBES else 1  # a spacing needs ranks
    cdef Py_ssize_t m = PROBES // stride
    cdef Py_ssize_t i
    cdef Py_ssize_t last_leap = 0
    cdef double[PROBES + 2] gaps  # entry i ends at the i-th probe in use
    cdef double middle = probes[3 * PROBES // 4] - probes[PROBES // 4]
    cdef double growth = (probes[FIRST_SPACING + SPACINGS] - probes[FIRST_SPACING]) / middle
    # A step in density must beat the law's own growth, and the noise of the log of a spacing.
    cdef double by_chance = exp(SPIKE_SIGMAS / sqrt(n // m * 0.75 - 0.5))
    cdef double step = SPIKE_RATIO * sqrt(growth) * by_chance
    cdef double typical = 2 * middle / m
    cdef double first_gap = probes[stride] - (at(row.x, 0) - row.origin)
    cdef double last_gap = (at(row.x, n - 1) - row.origin) - probes[PROBES - stride]
    cdef double gap_after, reach, low, high
    cdef bint on_the_left, on_the_right, in_the_bulk
    for i in range(2, m):
        gaps[i] = probes[i * stride] - probes[(i - 1) * stride]
    # An end counts as a typical gap, unless it is a pile.
    gaps[0] = 0
    gaps[1] = typical if first_gap > PILE_WIDTH * middle else 0
    gaps[m] = typical if last_gap > PILE_WIDTH * middle else 0
    gaps[m + 1] = 0
    for i in range(2, m):
        if max(gaps[i - 2], gaps[i - 1]) > step * gaps[i]:
            last_leap = i
        if not last_leap:
            continue
        gap_after = max(gaps[i + 1], gaps[i + 2])
        if not gap_after > step * gaps[i]:
            continue
        # Beyond the bulk a heavy tail steps too, but only down and away from the median.
        on_the_left = i < m // 4
        on_the_right = last_leap > 3 * m // 4 + 1
        in_the_bulk = m // 8 + 2 < last_leap and i < m - m // 8 - 1
        if on_the_left or on_the_right or in_the_bulk:
            # The spike reaches as far beyond this spacing as one that still counted as dense.
            reach = gap_after / step
            low = probes[(i - 1) * stride] - reach
            high = probes[i * stride] + reach
            if is_crowded(row, probed(n, i * stride), low, high):
                return True
    return False


cdef bint is_crowded(Cells row, Py_ssize_t rank, double low, double high) noexcept nogil:
    # Whether FEWEST_IN_SPIKE values lie between `low` and `high`, as the one of this rank does.
    cdef Py_ssize_t first = rank
    cdef Py_ssize_t stop = rank + 1
    while stop - first < FEWEST_IN_SPIKE and first and row.value(first - 1) >= low:
        first -= 1
    while stop - first < FEWEST_IN_SPIKE and stop < row.x.size and row.value(stop) <= high:
        stop += 1
    return stop - first == FEWEST_IN_SPIKE


cdef inline float quick_log(float x) noexcept nogil:
    # Good to 1e-5 for normal x > 0. Unlike a call to log, it vectorises.
    cdef int32_t pattern, power
    memcpy(&pattern, &x, 4)
    power = (pattern - 0x3F3504F3) >> 23  # that is sqrt(1/2), so x ends between it and sqrt(2)
    pattern -= power * (1 << 23)
    memcpy(&x, &pattern, 4)
    x = (x - <float>1) / (x + <float>1)
    cdef float series = <float>2 + x * x * (<float>0.6666667 + x * x * <float>0.4)  # of 2 atanh
    return power * <float>0.69314718 + x * series


cdef inline bint is_rough(const double* probes, Py_ssize_t n) noexcept nogil:
    # Whether the logs of the spacings in the bulk scatter too much about a low polynomial.
    cdef float[SPACINGS] logs
    cdef float[TREND_TERMS] trend
    cdef double ranks = <double>n / PROBES
    cdef double squares = 0
    cdef double spacing
    cdef double bulk = probes[FIRST_SPACING + SPACINGS] - probes[FIRST_SPACING]
    cdef double per_unit = SPACINGS * ranks / bulk
    cdef Py_ssize_t fewest = n // PROBES
    cdef Py_ssize_t i, k, term
    cdef Py_ssize_t extra    # a spacing spans `fewest` ranks, or one more
    cdef double[2] per_rank  # for each of those
    if not 0 < per_unit < INFINITY:
        return False
    per_rank[0] = per_unit / fewest
    per_rank[1] = per_unit / (fewest + 1)
    for i in range(SPACINGS):
        k = FIRST_SPACING + i
        extra = probed(n, k + 1) - probed(n, k) - fewest
        spacing = (probes[k + 1] - probes[k]) * per_rank[extra]
        logs[i] = max(spacing, LEAST_SPACING)
    for i in range(SPACINGS):
        logs[i] = quick_log(logs[i])
    for term in range(TREND_TERMS):
        trend[term] = 0
    for i in range(SPACINGS):
        squares += logs[i] * logs[i]
        for term in range(TREND_TERMS):
            trend[term] += TREND[i][term] * logs[i]
    for term in range(TREND_TERMS):
        squares -= trend[term] * trend[term]
    # The log of a spacing has a variance of about 1 / (ranks - 1/2).
    return squares * (ranks - 0.5) > ROUGH_VARIANCE * (1 + 1 / ranks) * (SPACINGS - TREND_TERMS)


def surveys(rows, counts):
    """The marks of each sorted row."""
    cdef Cells row = Cells(Rows(rows, counts))
    result = np.empty(len(rows), dtype=np.uint16)
    cdef uint16_t[::1] marks = result
    cdef Py_ssize_t r
    with nogil:
        for r in range(marks.shape[0]):
            row.x.load(r)
            marks[r] = survey(row)
    return result
