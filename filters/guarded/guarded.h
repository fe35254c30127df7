/* guarded: an ECG baseline-wander filter in C99. Integers only, no heap, no library calls.
 *
 * Samples are signed 24-bit counts of any size; at 0.05 uV a count they span +-419 mV. Input and
 * output saturate at that range. The output lags the input by GUARDED_DELAY samples.
 *
 * Define GUARDED_FS as 500 (the default) or 1000, alike in every file that includes this one.
 */
#ifndef GUARDED_H
#define GUARDED_H

#include <stddef.h>
#include <stdint.h>

#ifndef GUARDED_FS
#ifdef ISOLINE_FS
#define GUARDED_FS ISOLINE_FS
#else
#define GUARDED_FS 500
#endif
#endif

#include "guarded_tables.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The state of one lead. Each *_oldest indexes the oldest sample of its ring. */
typedef struct {
    int32_t input[GUARDED_DELAY + 1];
    int32_t smoothed[GUARDED_MEDIAN_LENGTH];
    int32_t sorted[GUARDED_MEDIAN_LENGTH]; /* the same samples, in rising order */
    int32_t medians[GUARDED_DECIMATOR_LENGTH];
    int32_t coarse[GUARDED_LOWPASS_LENGTH];
    int32_t baseline_from, baseline_to; /* the ends of the line that this frame follows */
    uint16_t input_oldest, smoothed_oldest, medians_oldest, coarse_oldest;
    uint16_t phase; /* samples into the frame */
    uint8_t started;
} guarded_state;

/* Start or restart. The next sample is taken to have always been there. Zeroed state, as in
 * static storage, needs no call. */
void guarded_init(guarded_state *state);

int32_t guarded_step(guarded_state *state, int32_t sample);

/* `input` and `output` may be the same buffer. */
void guarded_block(guarded_state *state, const int32_t *input, int32_t *output, size_t count);

#ifdef __cplusplus
}
#endif

#endif
