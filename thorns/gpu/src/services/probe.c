/* Replaces four numbers by results of the operations whose last bit a device or its compiler may get wrong. */
typedef struct {
    i64 unused;
} Arguments;

KERNEL(GLOBAL double *numbers, ARGUMENTS) {
    numbers += 4 * (GROUP * THREADS + THREAD);
    const double a = numbers[0], b = numbers[1], c = numbers[2];
    numbers[0] = a / b;
    numbers[1] = sqrt(a);
    numbers[2] = fma(a, b, c);
    numbers[3] = a * b + c;
}
