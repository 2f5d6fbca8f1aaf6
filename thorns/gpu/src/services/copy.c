/* Copies some slots on a box of the state to a dense array, or back. */
typedef struct {
    i64 is_to_state, corner, extent[3], steps[3], slot_step, first_slot, count, dense_start;
} Arguments;

KERNEL(GLOBAL double *state, GLOBAL double *dense, GLOBAL const double *slots, ARGUMENTS) {
    const i64 n = (i64)GROUP * THREADS + THREAD;
    const i64 row = n / given.extent[0], plane = row / given.extent[1], slot = plane / given.extent[2];
    if (slot >= given.count) return;
    state += given.corner + (n - row * given.extent[0]) + (row - plane * given.extent[1]) * given.steps[1]
        + (plane - slot * given.extent[2]) * given.steps[2] + (i64)slots[given.first_slot + slot] * given.slot_step;
    if (given.is_to_state) *state = dense[given.dense_start + n];
    else dense[given.dense_start + n] = *state;
}
