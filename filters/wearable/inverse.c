/* Moves each of the front end's two 0.5 Hz poles to 0.02 Hz. Samples are the converter's counts. */
#include <stdint.h>

#define PI 3.14159265358979323846
#define FRONT_END_HZ 0.5
#define WANTED_HZ 0.02

static double sums[2];

/* (s + front) / (s + wanted) is the input plus a leaky integral of it, by the trapezoid rule. */
static double section(double *sum, double x)
{
    const double front = PI * FRONT_END_HZ / ISOLINE_FS, wanted = PI * WANTED_HZ / ISOLINE_FS;
    const double half_step = (x - wanted * *sum) / (1 + wanted);
    const double integral = *sum + half_step;

    *sum = integral + half_step;
    return x + (front - wanted) * integral;
}

int32_t step(int32_t x)
{
    const double y = section(&sums[1], section(&sums[0], x));

    return (int32_t)(y < 0 ? y - 0.5 : y + 0.5);
}
