/* First-order high-pass at 0.05 Hz, as one CMSIS-DSP biquad in q31.
 * Sampling rate: 500 Hz
 *
 * It fails: at 1 uV a count, the output sticks at -100 uV after the pulse.
 * With the samples scaled up by 2048 (--lsb-uv 0.00048828125) it passes.
 *
 *   isoline check filters/coefficients/cmsis_q31.h --lsb-uv 1
 */
#include "arm_math.h"

/* b0, b1, b2, a1, a2, each times 2^30 */
static const q31_t highpass_coeffs[] = {1073404604, -1073404604, 0, 1073067384, 0};

static inline void highpass_init(arm_biquad_casd_df1_inst_q31 *filter, q31_t state[4])
{
    arm_biquad_cascade_df1_init_q31(filter, 1, highpass_coeffs, state, 1);
}
