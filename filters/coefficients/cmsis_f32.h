/* First-order high-pass at 0.05 Hz, as one CMSIS-DSP biquad in f32.
 * Sampling rate: 500 Hz
 *
 * It passes.
 *
 *   isoline check filters/coefficients/cmsis_f32.h
 */
#include "arm_math.h"

/* b0, b1, b2, a1, a2; the feedback terms are added */
static const float32_t highpass_coeffs[] = {0.999685939f, -0.999685939f, 0.0f, 0.999371879f, 0.0f};

static inline void highpass_init(arm_biquad_casd_df1_inst_f32 *filter, float32_t state[4])
{
    arm_biquad_cascade_df1_init_f32(filter, 1, highpass_coeffs, state);
}
