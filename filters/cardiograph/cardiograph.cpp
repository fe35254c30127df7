#include "cardiograph.hpp"

#include <cmath>

namespace cardio {
namespace {

constexpr double kPi = 3.14159265358979323846;
constexpr double kNotchQuality = 25;

// The gain of a trapezoidal integrator that puts a corner at exactly this frequency.
double integrator_gain(double frequency_hz, double fs_hz)
{
    return std::tan(kPi * frequency_hz / fs_hz);
}

int32_t nearest_count(double value)
{
    return static_cast<int32_t>(value + std::copysign(0.5, value));
}

} // namespace

Resonator::Resonator(double frequency_hz, double damping, double fs_hz)
    : slope_(integrator_gain(frequency_hz, fs_hz)), damping_(damping),
      scale_(1 / (1 + slope_ * (slope_ + damping)))
{
}

Resonator::Output Resonator::step(State &state, double sample) const
{
    const double band = scale_ * (state.band + slope_ * (sample - state.low));
    const double low = state.low + slope_ * band;
    state = {2 * band - state.band, 2 * low - state.low};
    return {sample - damping_ * band, low};
}

Cardiograph::Cardiograph(Settings settings, double fs_hz)
    : follow_(1 - 1 / (1 + integrator_gain(settings.highpass_hz, fs_hz))),
      has_notch_(settings.mains_hz > 0), notch_(settings.mains_hz, 1 / kNotchQuality, fs_hz),
      lowpass_(settings.lowpass_hz, std::sqrt(2.0), fs_hz)
{
}

void Cardiograph::reset()
{
    for (Channel &channel : channels_) channel = Channel();
}

inline double Cardiograph::filter(Channel &channel, double sample) const
{
    const double half_step = follow_ * (sample - channel.baseline);
    sample -= channel.baseline + half_step;
    channel.baseline += 2 * half_step;
    if (has_notch_) sample = notch_.step(channel.notch, sample).notch;
    return lowpass_.step(channel.lowpass, sample).low;
}

void Cardiograph::process(const int32_t (&in)[kInputs], int32_t (&out)[kOutputs])
{
    // The limb leads are derived before rounding, so that each is within half a count.
    const double one = filter(channels_[0], in[0]), two = filter(channels_[1], in[1]);
    const double limbs[] = {one, two, two - one, -(one + two) / 2, one - two / 2, two - one / 2};
    int32_t *next = out;
    for (double lead : limbs) *next++ = nearest_count(lead);
    for (int chest = 2; chest < kInputs; chest++)
        *next++ = nearest_count(filter(channels_[chest], in[chest]));
}

} // namespace cardio
