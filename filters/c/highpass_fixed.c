#include "highpass_fixed.h"

#define ONE ((int64_t)1 << 32)

void highpass_init(highpass_t *filter, uint32_t fs_hz)
{
    /* 2w / (1 + w), where w = pi * 0.05 Hz / fs, and pi * 0.05 is 0.15708. */
    filter->leak = (int32_t)(2 * 15708 * ONE / (100000 * (int64_t)fs_hz + 15708));
    highpass_reset(filter);
}

void highpass_reset(highpass_t *filter)
{
    filter->baseline = 0;
}

void highpass_process(highpass_t *filter, const int32_t *in, int32_t *out, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        int64_t error = in[i] * ONE - filter->baseline;
        int64_t change = ((error >> 24) * filter->leak) >> 8;

        /* Against the mean of the old and new baselines: the bilinear transform. */
        out[i] = (int32_t)((error - change / 2 + ONE / 2) >> 32);
        filter->baseline += change;
    }
}
