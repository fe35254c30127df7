#include "guarded.h"

#define SAMPLE_MAX INT32_C(8388607)
#define SAMPLE_MIN (-SAMPLE_MAX - 1)

/* Everything after the delay line carries six fraction bits: 30 bits with the sign. The low-pass
 * taps' magnitudes sum to under 2, which makes 31, and so no sum of products exceeds 54. */
#define FRACTION_BITS 6
#define ONE_COUNT (INT32_C(1) << FRACTION_BITS)
#define LINE_STEP (((INT32_C(1) << GUARDED_TAP_BITS) + GUARDED_FRAME / 2) / GUARDED_FRAME)

#define LENGTH(array) ((unsigned)(sizeof(array) / sizeof((array)[0])))

static const int32_t smoother_taps[GUARDED_SMOOTHER_LENGTH] = {GUARDED_SMOOTHER_TAPS};
static const int32_t decimator_taps[GUARDED_DECIMATOR_LENGTH] = {GUARDED_DECIMATOR_TAPS};
static const int32_t lowpass_taps[GUARDED_LOWPASS_LENGTH] = {GUARDED_LOWPASS_TAPS};

static int32_t saturate(int32_t value)
{
    return value > SAMPLE_MAX ? SAMPLE_MAX : value < SAMPLE_MIN ? SAMPLE_MIN : value;
}

/* value / 2^bits, rounded. The bias avoids shifting a negative number, which C leaves open. */
static int32_t scale_down(int64_t value, unsigned bits)
{
    const int64_t bias = INT64_C(1) << 60;
    return (int32_t)(((value + bias + (INT64_C(1) << (bits - 1))) >> bits) - (bias >> bits));
}

static void fill(int32_t *ring, unsigned size, int32_t value)
{
    for (unsigned i = 0; i < size; i++) {
        ring[i] = value;
    }
}

static void push(int32_t *ring, unsigned size, uint16_t *oldest, int32_t value)
{
    ring[*oldest] = value;
    *oldest = (uint16_t)(*oldest + 1u == size ? 0u : *oldest + 1u);
}

/* The newest `count` samples of a ring, weighted by symmetric taps. */
static int64_t weigh(const int32_t *ring, unsigned size, unsigned oldest, const int32_t *taps,
                     unsigned count)
{
    const unsigned start = oldest >= count ? oldest - count : oldest + size - count;
    const unsigned before_wrap = size - start < count ? size - start : count;
    int64_t sum = 0;
    for (unsigned i = 0; i < before_wrap; i++) {
        sum += (int64_t)taps[i] * ring[start + i];
    }
    for (unsigned i = before_wrap; i < count; i++) {
        sum += (int64_t)taps[i] * ring[i - before_wrap];
    }
    return sum;
}

/* Put `value` in place of the oldest sample, and slide it to its rank. */
static int32_t running_median(guarded_state *state, int32_t value)
{
    int32_t *const sorted = state->sorted;
    const int32_t leaving = state->smoothed[state->smoothed_oldest];
    unsigned at = 0, above = GUARDED_MEDIAN_LENGTH - 1;
    while (at < above) {
        const unsigned middle = (at + above) / 2;
        if (sorted[middle] < leaving) {
            at = middle + 1;
        } else {
            above = middle;
        }
    }
    for (; at > 0 && sorted[at - 1] > value; at--) {
        sorted[at] = sorted[at - 1];
    }
    for (; at < GUARDED_MEDIAN_LENGTH - 1 && sorted[at + 1] < value; at++) {
        sorted[at] = sorted[at + 1];
    }
    sorted[at] = value;
    push(state->smoothed, LENGTH(state->smoothed), &state->smoothed_oldest, value);
    return sorted[GUARDED_MEDIAN_LENGTH / 2];
}

static void start(guarded_state *state, int32_t sample)
{
    const int32_t level = sample * ONE_COUNT;
    fill(state->input, LENGTH(state->input), sample);
    fill(state->smoothed, LENGTH(state->smoothed), level);
    fill(state->sorted, LENGTH(state->sorted), level);
    fill(state->medians, LENGTH(state->medians), level);
    fill(state->coarse, LENGTH(state->coarse), level);
    state->baseline_from = state->baseline_to = level;
    state->input_oldest = state->smoothed_oldest = 0;
    state->medians_oldest = state->coarse_oldest = 0;
    state->phase = 0;
    state->started = 1;
}

/* 125 times a second. */
static void update_median(guarded_state *state)
{
    const int64_t smoothed = weigh(state->input, LENGTH(state->input), state->input_oldest,
                                   smoother_taps, LENGTH(smoother_taps));
    const int32_t median =
        running_median(state, scale_down(smoothed, GUARDED_TAP_BITS - FRACTION_BITS));
    push(state->medians, LENGTH(state->medians), &state->medians_oldest, median);
}

/* 25 times a second. */
static void update_baseline(guarded_state *state)
{
    int64_t sum = weigh(state->medians, LENGTH(state->medians), state->medians_oldest,
                        decimator_taps, LENGTH(decimator_taps));
    push(state->coarse, LENGTH(state->coarse), &state->coarse_oldest,
         scale_down(sum, GUARDED_TAP_BITS));
    sum = weigh(state->coarse, LENGTH(state->coarse), state->coarse_oldest, lowpass_taps,
                LENGTH(lowpass_taps));
    state->baseline_from = state->baseline_to;
    state->baseline_to = scale_down(sum, GUARDED_TAP_BITS);
}

void guarded_init(guarded_state *state)
{
    state->started = 0;
}

int32_t guarded_step(guarded_state *state, int32_t sample)
{
    sample = saturate(sample);
    if (!state->started) {
        start(state, sample);
    }
    push(state->input, LENGTH(state->input), &state->input_oldest, sample);
    if (state->phase % GUARDED_MEDIAN_STEP == 0) {
        update_median(state);
    }
    if (state->phase == 0) {
        update_baseline(state);
    }

    const int32_t to_go = GUARDED_FRAME - 1 - state->phase;
    const int32_t rise = state->baseline_to - state->baseline_from;
    const int64_t baseline = (int64_t)state->baseline_to * (INT32_C(1) << GUARDED_TAP_BITS) -
                             (int64_t)rise * (to_go * LINE_STEP);
    state->phase = (uint16_t)(to_go == 0 ? 0 : state->phase + 1);
    return saturate(state->input[state->input_oldest] -
                    scale_down(baseline, GUARDED_TAP_BITS + FRACTION_BITS));
}

void guarded_block(guarded_state *state, const int32_t *input, int32_t *output, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        output[i] = guarded_step(state, input[i]);
    }
}
