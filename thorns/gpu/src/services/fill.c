/* Makes the ghost points at both ends of the lines along one axis from other points of the same lines.

   Each slot has so many recipes of RECIPE numbers: its own offset, that of the ghost point, the number of terms, and
   each term's offset and weight. Without terms, the first point is copied. */
typedef struct {
    i64 corner, extent[3], steps[3], count, recipes;
} Arguments;

KERNEL(GLOBAL double *state, GLOBAL const double *ONLY recipe, ARGUMENTS) {
    const i64 n = (i64)GROUP * THREADS + THREAD;
    /* Neighbouring threads go by x, by slot and by row, as the memory does. */
    const i64 row = n / given.extent[0], line = row / given.count, plane = line / given.extent[1];
    if (plane >= given.extent[2]) return;
    recipe += (row - line * given.count) * given.recipes * RECIPE;
    state += given.corner + (n - row * given.extent[0]) + (line - plane * given.extent[1]) * given.steps[1]
        + plane * given.steps[2] + (i64)recipe[0];
    for (int done = 0; done < given.recipes; done++, recipe += RECIPE) {
        const int terms = (int)recipe[2];
        double value = terms ? 0.0 : state[(i64)recipe[3]];
        for (int term = 0; term < terms; term++) value += recipe[4 + 2 * term] * state[(i64)recipe[3 + 2 * term]];
        state[(i64)recipe[1]] = value;
    }
}
