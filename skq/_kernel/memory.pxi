# Whether blocks of a series in time order plainly differ in level, or neighbours plainly agree.
# Values are held between their quartiles, so that neither tails nor volatility count.

cdef double MEMORY_SIGMAS = constants.MEMORY_SIGMAS, LARGE_BETWEEN = constants.LARGE_BETWEEN
cdef double LARGE_CORRELATION = constants.LARGE_CORRELATION


cdef bint has_memory(
    const double[:, :, ::1] blocks, Py_ssize_t r, double low, double median, double high
) noexcept nogil:
    cdef double n = 0, n_blocks = 0, total = 0, squares = 0, between = 0, products = 0
    cdef double x, before, size, own, per_unit = 1 / (high - low)
    cdef Py_ssize_t b, k
    for b in range(blocks.shape[1]):
        before = size = own = 0
        for k in range(blocks.shape[2]):
            x = blocks[r, b, k]
            size += x == x
            x = (min(max(x, low), high) - median) * per_unit if x == x else 0
            own, squares, products, before = own + x, squares + x * x, products + x * before, x
        if size:
            n, n_blocks, total = n + size, n_blocks + 1, total + own
            between += own * own / size
    cdef double offset = total * total / n
    squares, between, products = squares - offset, between - offset, products - offset
    cdef double ratio = between / (n_blocks - 1) / (max(squares - between, 0) / (n - n_blocks))
    # Paulson's (1942) normal score of Fisher's F, divided through so that it takes infinity.
    cdef double above = 2 / (9 * (n_blocks - 1)), below = 2 / (9 * (n - n_blocks))
    cdef double root = pow(ratio, -1 / 3.0)
    cdef double score = (1 - below - (1 - above) * root) / sqrt(above * root * root + below)
    if score > MEMORY_SIGMAS and (ratio - 1) * (1 / LARGE_BETWEEN - 1) > n / n_blocks:
        return True
    return is_plain(fabs(products) / squares, LARGE_CORRELATION, MEMORY_SIGMAS / sqrt(n))


def memories(const double[:, :, ::1] blocks, const double[:, ::1] quartiles):
    """For each series, from its blocks of consecutive values and its three quartiles."""
    result = np.empty(blocks.shape[0], dtype=bool)
    cdef uint8_t[::1] out = result.view(np.uint8)
    cdef Py_ssize_t r
    with nogil:
        for r in range(blocks.shape[0]):
            out[r] = has_memory(blocks, r, quartiles[r, 0], quartiles[r, 1], quartiles[r, 2])
    return result
