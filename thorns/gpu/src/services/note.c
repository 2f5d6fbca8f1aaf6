/* Keeps the first faulty point of a step with its slots, before a later stage replaces them.

   A record has the point as the stages' kernels mark it, the point that is kept, its stage, and its slots. */
typedef struct {
    i64 record, stage, slots, slot_step;
} Arguments;

KERNEL(GLOBAL const double *state, GLOBAL u64 *tally, ARGUMENTS) {
    GLOBAL u64 *record = tally + given.record;
    if (THREAD > 0 || record[0] == 0 || record[1] != 0) return;
    record[1] = record[0];
    record[2] = given.stage;
    for (int slot = 0; slot < given.slots; slot++)
        record[3 + slot] = to_bits(state[~record[0] + slot * given.slot_step]);
}
