/* Eight independent chains of multiply-adds in each thread, for the device's peak. */
typedef struct {
    i64 rounds;
} Arguments;

KERNEL(GLOBAL double *values, ARGUMENTS) {
    values += (i64)GROUP * THREADS + THREAD;
    const double factor = *values;
    double chains[8], sum = 0.0;
    for (int n = 0; n < 8; n++) chains[n] = factor + n;
    for (int round = 0; round < (int)given.rounds; round++)
        for (int n = 0; n < 8; n++) chains[n] = fma(chains[n], factor, 0.25);
    for (int n = 0; n < 8; n++) sum += chains[n];
    *values = sum / 8.0;
}
