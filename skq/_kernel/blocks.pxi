# The sums of an analysis of variance between the blocks of a series. NaN is skipped.


cdef void sum_blocks(
    const double[:, :, ::1] blocks, const double[:, ::1] limits, Py_ssize_t r, double[:, ::1] out
) noexcept nogil:
    cdef double low = limits[r, 0]
    cdef double middle = limits[r, 1]
    cdef double high = limits[r, 2]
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
                x = (min(max(x, low), high) - middle) * per_unit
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

    cdef double offset = total * total / n  # takes a sum about the mean
    out[0, r] = between - offset
    out[1, r] = n_blocks - 1
    out[2, r] = max(squares - between, 0)
    out[3, r] = n - n_blocks
    out[4, r] = products - offset


def block_sums(const double[:, :, ::1] blocks, const double[:, ::1] limits):
    """The fields of `BlockSums`, from the blocks of each series and its three limits."""
    result = np.empty((5, blocks.shape[0]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t r
    with nogil:
        for r in range(blocks.shape[0]):
            sum_blocks(blocks, limits, r, out)
    return result
