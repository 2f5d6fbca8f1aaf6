/* a = b + c/2, for the device's bandwidth. */
typedef struct {
    i64 unused;
} Arguments;

KERNEL(GLOBAL double *ONLY a, GLOBAL const double *ONLY b, GLOBAL const double *ONLY c, ARGUMENTS) {
    const i64 n = (i64)GROUP * THREADS + THREAD;
    a[n] = fma(0.5, c[n], b[n]);
}
