/* First-order high-pass at 0.05 Hz, as one CMSIS-DSP biquad in q15.
 * Sampling rate: 500 Hz
 *
 * It fails: at 5 uV a count, the output sticks at -255 uV after the pulse.
 *
 *   isoline check filters/coefficients/cmsis_q15.h --lsb-uv 5
 */
#include "arm_math.h"

/* b0, 0, b1, b2, a1, a2, each times 2^14 */
static const q15_t highpass_coeffs[] = {16379, 0, -16379, 0, 16374, 0};

static inline void highpass_init(arm_biquad_casd_df1_inst_q15 *filter, q15_t state[4])
{
    arm_biquad_cascade_df1_init_q15(filter, 1, highpass_coeffs, state, 1);
}
