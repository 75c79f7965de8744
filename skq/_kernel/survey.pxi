# Survey how smooth a sorted row is, from PROBES - 1 evenly spaced ranks. `constants.py` explains
# each threshold.

cdef enum:
    PROBES = 64
    FIRST_SPACING = 8
    SPACINGS = 48
    TREND_TERMS = 8

assert (PROBES, FIRST_SPACING) == (constants.PROBES, constants.FIRST_SPACING)
assert (SPACINGS, TREND_TERMS) == constants.TREND.shape

cdef Py_ssize_t FEWEST_VALUES = constants.FEWEST_VALUES, FEWEST_LOPSIDED = constants.FEWEST_LOPSIDED
cdef double LOPSIDED = constants.LOPSIDED, TICK_BLUR = constants.TICK_BLUR
cdef double TICK_ISOLATION = constants.TICK_ISOLATION, UNEVEN_STEP = constants.UNEVEN_STEP
cdef double COARSE_SHARE = constants.COARSE_SHARE, TOWER_SHARE = constants.TOWER_SHARE
cdef double TOWER_RATIO = constants.TOWER_RATIO, TOWER_SIGMAS = constants.TOWER_SIGMAS
cdef double SPIKE_RATIO = constants.SPIKE_RATIO, SPIKE_ODDS = constants.SPIKE_ODDS
cdef double SPIKE_MARGIN = constants.SPIKE_MARGIN, ROUGH_VARIANCE = constants.ROUGH_VARIANCE
cdef double LEAST_SPACING = constants.LEAST_SPACING
cdef float[SPACINGS][TREND_TERMS] TREND = constants.TREND
cdef uint16_t TOO_FEW, CONSTANT, UNBOUNDED, BLURRED, LEANING, COARSE, TOWER, PEAKED, UNEVEN, ROUGH
TOO_FEW, CONSTANT, UNBOUNDED, BLURRED, LEANING, COARSE, TOWER, PEAKED, UNEVEN, ROUGH = (
    sorted(set(constants.Mark) - {constants.Mark.MENDED})
)
cdef uint16_t UNDEFINED = constants.UNDEFINED


cdef struct Probes:
    double[PROBES] values  # from entry 1 on
    uint16_t marks         # of the cells met
    Py_ssize_t largest     # run met
    Py_ssize_t lopsided    # probes in the bulk whose run lies far closer to one neighbour
    double tick            # the widest gap beside such a run


cdef inline Py_ssize_t probed(Py_ssize_t n, int64_t i) noexcept nogil:
    return <uint64_t>(n * i) // PROBES


cdef uint16_t prominence(Cells row) noexcept nogil:
    cdef Cell* cell = row.cell
    cdef Py_ssize_t below, above, size = cell.stop - cell.first
    cdef Py_ssize_t ample = <Py_ssize_t>((size - CHANCE_RUN) / TOWER_RATIO) + 1
    if (  # as a rule, two reads show that both neighbours are full enough
        ample <= cell.first and cell.stop + ample <= row.x.size
        and at(row.x, cell.first - ample) >= cell.centre - 1.5 * cell.width
        and at(row.x, cell.stop + ample - 1) <= cell.centre + 1.5 * cell.width
    ):
        return 0
    below, above = row.neighbours()
    cdef double near = (below + above) / 2.0
    cdef double excess = (size - TOWER_SIGMAS * sqrt(near) - CHANCE_RUN) / TOWER_RATIO
    if excess <= near:
        return 0
    # The peak of a very heavy tail stands out too, but the counts go on falling as steeply.
    cdef double farther = (
        gallop(row.x, cell.centre + 2.5 * cell.width, True, cell.above)
        - gallop(row.x, cell.centre - 2.5 * cell.width, False, cell.below)
        - size - below - above
    ) / 2.0
    return TOWER if excess > near * near / (farther + 1) else PEAKED


cdef inline bint read_untied(Ranked x, double blur, double origin, double* values) noexcept nogil:
    # The short cut for smooth rows. False as soon as a probe is near another value.
    cdef Py_ssize_t n = x.size, i, rank
    cdef double value
    for i in range(1, PROBES):
        rank = probed(n, i)
        value = at(x, rank)
        if (value - at(x, rank - 1) <= blur) | (at(x, rank + 1) - value <= blur):
            return False
        values[i] = value - origin
    return True


cdef void probe(Cells row, Probes* found) noexcept nogil:
    cdef Py_ssize_t n = row.x.size, i, rank, size, seen = -1
    cdef Py_ssize_t fewest_in_tower = max(<Py_ssize_t>(TOWER_SHARE * n), CHANCE_RUN)
    cdef Cell* cell
    cdef bint in_bulk
    found.marks, found.largest, found.lopsided, found.tick = 0, 0, 0, 0
    if n > PROBES and read_untied(row.x, row.blur, row.origin, found.values):
        return
    for i in range(1, PROBES):
        rank = probed(n, i)
        size = row.run_size(rank)
        if size == 1:
            found.values[i] = at(row.x, rank) - row.origin
            continue
        cell, found.values[i], found.largest = row.cell, row.in_cell(rank), max(found.largest, size)
        if cell.farther > UNEVEN_STEP * cell.nearer:
            if size > CHANCE_RUN and cell.farther < MISSING_POINT * cell.nearer:
                found.marks |= UNEVEN
            in_bulk = 0 <= i - FIRST_SPACING <= SPACINGS
            if in_bulk and LOPSIDED * cell.nearer < cell.farther < INFINITY:
                found.lopsided, found.tick = found.lopsided + 1, max(found.tick, cell.farther)
        if size > fewest_in_tower and cell.first != seen:
            seen = cell.first
            found.marks |= prominence(row)


cdef void prepare(Cells row, uint16_t marks) noexcept nogil:
    # Make the row just loaded ready to be read, as the survey that gave these marks left it.
    cdef Probes found
    row.start()
    if marks & BLURRED:
        probe(row, &found)
        row.adjust(TICK_BLUR * found.tick, TICK_ISOLATION * found.tick, False)
    row.adjust(row.blur, row.isolation, marks & LEANING)


cdef uint16_t survey(Cells row) noexcept nogil:
    # The marks of the row just loaded. Unless it is undefined, it is then ready to be read.
    cdef Py_ssize_t n = row.x.size, i
    cdef Probes found
    if n < FEWEST_VALUES:
        return TOO_FEW
    if at(row.x, 0) == at(row.x, n - 1):
        return CONSTANT
    if isinf(at(row.x, (n - 1) // 4)) or isinf(at(row.x, n - 1 - (n - 1) // 4)):
        return UNBOUNDED
    row.start()
    probe(row, &found)
    if found.lopsided >= FEWEST_LOPSIDED:
        row.adjust(TICK_BLUR * found.tick, TICK_ISOLATION * found.tick, False)
        probe(row, &found)
        found.marks |= BLURRED
    if n >= PROBES and has_outer_spike(row, found.values):
        found.marks |= TOWER
    # An even spread biases the tail weight by about 0.6 share^2, a leaning one by about
    # 3 share^4. What matters is how that compares with its error, about 1.2 / sqrt(n).
    cdef double share = <double>found.largest / n
    if share > COARSE_SHARE or share * share * share * share * sqrt(n) > 1:
        found.marks |= COARSE
    if share * share * sqrt(n) > 1:
        found.marks |= LEANING
        row.adjust(row.blur, row.isolation, True)
        for i in range(FIRST_SPACING, FIRST_SPACING + SPACINGS + 1):
            found.values[i] = row.value(probed(n, i))
    return found.marks | ROUGH if n >= PROBES and is_rough(found.values, n) else found.marks


cdef inline bint has_outer_spike(Cells row, const double* probes) noexcept nogil:
    cdef Py_ssize_t n = row.x.size, i
    cdef double breadth = probes[3 * PROBES // 4] - probes[PROBES // 4]
    cdef double least = 2 * breadth / PROBES / (SPIKE_RATIO * exp(SPIKE_ODDS * PROBES / n))
    cdef double low = at(row.x, 0) - row.origin + SPIKE_MARGIN * breadth
    cdef double high = at(row.x, n - 1) - row.origin - SPIKE_MARGIN * breadth
    for i in range(1, FIRST_SPACING):
        if probes[i + 1] - probes[i] < least and probes[i] > low:
            return True
        if probes[PROBES - i] - probes[PROBES - i - 1] < least and probes[PROBES - i] < high:
            return True
    return False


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
    cdef float[SPACINGS] logs
    cdef float[TREND_TERMS] trend
    cdef double ranks = <double>n / PROBES, squares = 0, spacing
    cdef double bulk = probes[FIRST_SPACING + SPACINGS] - probes[FIRST_SPACING]
    cdef double per_unit = SPACINGS * ranks / bulk
    cdef Py_ssize_t i, k, term, fewest = n // PROBES
    cdef double[2] per_rank
    if not 0 < per_unit < INFINITY:
        return False
    per_rank[0], per_rank[1] = per_unit / fewest, per_unit / (fewest + 1)
    for i in range(SPACINGS):
        k = FIRST_SPACING + i
        spacing = (probes[k + 1] - probes[k]) * per_rank[probed(n, k + 1) - probed(n, k) - fewest]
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
