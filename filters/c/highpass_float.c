/* First-order high-pass in single precision: one sample a call, in mV, with its own state. */

#ifndef ISOLINE_FS
#define ISOLINE_FS 500
#endif
#ifndef CUTOFF_HZ
#define CUTOFF_HZ 0.05
#endif

/* tan(w) is w to 1 part in 10^6 at these cutoffs. */
#define W (3.14159265358979 * CUTOFF_HZ / ISOLINE_FS)

float step(float sample)
{
    static const float gain = (float)(1 / (1 + W)), pole = (float)((1 - W) / (1 + W));
    static float previous_in, previous_out;

    previous_out = gain * (sample - previous_in) + pole * previous_out;
    previous_in = sample;
    return previous_out;
}
