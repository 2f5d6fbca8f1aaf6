/* Takes dense arrays of values into exact sums or maxima, with so many groups for each. The sums come first.

   Each has COPIES accumulators, among which the threads are spread. One holds the DIGITS digits of a fixed-point number
   whose unit is the least double, and the counts of +inf, -inf and NaN; or for a maximum, its rank. Whole numbers add
   up to the same in any order. */
typedef struct {
    i64 sums, groups, points, extent[2], corner[3], axis, has_weights;
} Arguments;

KERNEL(GLOBAL const double *ONLY values, GLOBAL const double *ONLY weights, GLOBAL u64 *total, ARGUMENTS) {
    const i64 which = GROUP / given.groups, stride = given.groups * THREADS;
    values += which * given.points;
    total += (which * COPIES + THREAD % COPIES) * (DIGITS + 3);
    i64 n = GROUP % given.groups * THREADS + THREAD;
    if (which >= given.sums) {
        u64 most = 0;
        for (; n < given.points; n += stride) {
            const u64 rank = rank_of(values[n]);
            most = rank > most ? rank : most;
        }
        raise_at(total, most);
        return;
    }
    /* Only those from low to high have been cleared. */
    i64 digits[DIGITS];
    int low = 0, high = 0;
    for (; n < given.points; n += stride) {
        double value = values[n];
        if (given.has_weights) {
            const i64 row = n / given.extent[0], plane = row / given.extent[1];
            value *= weights[given.corner[0] + n - row * given.extent[0]]
                * weights[given.axis + given.corner[1] + row - plane * given.extent[1]]
                * weights[2 * given.axis + given.corner[2] + plane];
        }
        if (value == 0.0) continue;
        const int exponent = (int)(to_bits(value) >> 52) & 0x7ff;
        if (exponent == 0x7ff) {
            add_at(total + DIGITS + (value != value ? 2 : value < 0.0), (u64)1);
            continue;
        }
        const u64 mantissa = (to_bits(value) & (((u64)1 << 52) - 1)) | (u64)(exponent > 0) << 52;
        const int position = exponent - (exponent > 0), first = position / 32, shift = position % 32;
        if (low == high) low = high = first;
        while (low > first) digits[--low] = 0;
        while (high < first + 3) digits[high++] = 0;
        const i64 sign = value < 0.0 ? -1 : 1;
        const u64 upper = mantissa >> (32 - shift);
        digits[first] += sign * (i64)(mantissa << shift & 0xffffffff);
        digits[first + 1] += sign * (i64)(upper & 0xffffffff);
        digits[first + 2] += sign * (i64)(upper >> 32);
    }
    for (int digit = low; digit < high; digit++) add_at(total + digit, (u64)digits[digit]);
}
