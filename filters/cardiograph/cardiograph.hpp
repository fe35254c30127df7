// The signal path of a 12-lead cardiograph. Samples are counts of 0.1 uV, which hold +/-200 V.
#pragma once

#include <stdint.h>

namespace cardio {

struct Settings {
    double highpass_hz = 0.05;
    double mains_hz = 0; // 0 switches the notch off
    double lowpass_hz = 150;
};

// A state-variable filter: two trapezoidal integrators in a loop. It gives a notch of quality
// 1 / damping, and a low-pass that is Butterworth's where the damping is the root of 2.
class Resonator {
public:
    struct State {
        double band = 0, low = 0;
    };
    struct Output {
        double notch, low;
    };

    Resonator(double frequency_hz, double damping, double fs_hz);
    Output step(State &state, double sample) const;

private:
    double slope_, damping_, scale_;
};

class Cardiograph {
public:
    static constexpr int kInputs = 8;   // I, II, V1 to V6
    static constexpr int kOutputs = 12; // I, II, III, aVR, aVL, aVF, V1 to V6

    explicit Cardiograph(Settings settings = {}, double fs_hz = 500);
    void process(const int32_t (&in)[kInputs], int32_t (&out)[kOutputs]);
    void reset();

private:
    struct Channel {
        double baseline = 0;
        Resonator::State notch, lowpass;
    };

    double filter(Channel &channel, double sample) const;

    double follow_; // how much of its distance from a sample the baseline covers in half a step
    bool has_notch_;
    Resonator notch_, lowpass_;
    Channel channels_[kInputs];
};

} // namespace cardio
