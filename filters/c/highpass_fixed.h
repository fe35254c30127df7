/* First-order 0.05 Hz high-pass in integers, for samples of up to 24 bits. */
#ifndef HIGHPASS_FIXED_H
#define HIGHPASS_FIXED_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    int64_t baseline; /* with 32 fractional bits, so that there is no dead band */
    int32_t leak;     /* 1 - pole, with 32 fractional bits */
} highpass_t;

void highpass_init(highpass_t *filter, uint32_t fs_hz);
void highpass_reset(highpass_t *filter);
void highpass_process(highpass_t *filter, const int32_t *in, int32_t *out, size_t count);

#endif
