# Whether blocks of a series in time order plainly differ in level, or neighbours plainly agree.
# Values are held between their quartiles, so that neither tails nor volatility count.

cdef double MEMORY_SIGMAS = constants.MEMORY_SIGMAS
cdef double LARGE_BETWEEN = constants.LARGE_BETWEEN
cdef double LARGE_CORRELATION = constants.LARGE_CORRELATION


cdef bint has_memory(
    const double[:, :, ::1] blocks, Py_ssize_t r, double low, double median, double high
) noexcept nogil:
    cdef double per_unit = 1 / (high - low)
    cdef double n = 0
    cdef double n_blocks = 0
    cdef double total = 0
    cdef double squares = 0   # in all
    cdef double between = 0   # of the blocks' means
    cdef double products = 0  # of neighbours
    cdef double x, before, block_size, block_total
    cdef Py_ssize_t b, k
    for b in range(blocks.shape[1]):
        before = 0
        block_size = 0
        block_total = 0
        for k in range(blocks.shape[2]):
            x = blocks[r, b, k]
            if isnan(x):
                x = 0
            else:
                x = (min(max(x, low), high) - median) * per_unit
                block_size += 1
            block_total += x
            squares += x * x
            products += x * before
            before = x
        if block_size:
            n += block_size
            n_blocks += 1
            total += block_total
            between += block_total * block_total / block_size

    # Take each sum about the mean.
    cdef double offset = total * total / n
    squares -= offset
    between -= offset
    products -= offset

    # Fisher's F, and Paulson's (1942) normal score of it, divided through to take infinity.
    cdef double ratio = between / (n_blocks - 1) / (max(squares - between, 0) / (n - n_blocks))
    cdef double above = 2 / (9 * (n_blocks - 1))
    cdef double below = 2 / (9 * (n - n_blocks))
    cdef double root = pow(ratio, -1 / 3.0)
    cdef double score = (1 - below - (1 - above) * root) / sqrt(above * root * root + below)
    cdef bint is_certain = score > MEMORY_SIGMAS
    cdef bint is_large = (ratio - 1) * (1 / LARGE_BETWEEN - 1) > n / n_blocks
    if is_certain and is_large:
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
