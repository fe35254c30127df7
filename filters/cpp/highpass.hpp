// First-order high-pass as a class template: one sample a call, in mV.
#pragma once

#include <cmath>

namespace ecg {

template <class T> class HighPass {
public:
    explicit HighPass(double fs_hz = 500, double cutoff_hz = 0.05)
        : gain_(T(1 / (1 + std::tan(3.14159265358979 * cutoff_hz / fs_hz))))
    {
    }

    T step(T sample)
    {
        output_ = gain_ * (sample - input_) + (2 * gain_ - 1) * output_;
        input_ = sample;
        return output_;
    }

    void reset() { input_ = output_ = 0; }

private:
    T gain_, input_ = 0, output_ = 0;
};

} // namespace ecg
