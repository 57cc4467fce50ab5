// Linear RGB, padded to four lanes so that each operation is one vector instruction.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

#include "math/vector.h"

namespace rjmlt {

class Rgb {
public:
    Rgb() = default;
    explicit Rgb(double grey) : Rgb(grey, grey, grey) {}
    explicit Rgb(const Vec3& v) : Rgb(v.x, v.y, v.z) {}
    Rgb(double r, double g, double b)
        : lanes_{static_cast<float>(r), static_cast<float>(g), static_cast<float>(b), 0} {}

    float operator[](int i) const { return lanes_[i]; }
    [[nodiscard]] Vec3 wide() const { return {lanes_[0], lanes_[1], lanes_[2]}; }
    [[nodiscard]] double mean() const { return (lanes_[0] + lanes_[1] + lanes_[2]) * (1.0 / 3); }
    [[nodiscard]] float max() const { return std::max(std::max(lanes_[0], lanes_[1]), lanes_[2]); }
    /// Relies on colours never being negative. NaN is not black, so that it gets to be counted as a
    /// non-finite sample.
    [[nodiscard]] bool isBlack() const { return lanes_[0] + lanes_[1] + lanes_[2] == 0; }

    Rgb operator+(Rgb o) const { return Rgb(lanes_ + o.lanes_); }
    Rgb operator-(Rgb o) const { return Rgb(lanes_ - o.lanes_); }
    Rgb operator*(Rgb o) const { return Rgb(lanes_ * o.lanes_); }
    Rgb operator*(double s) const { return Rgb(lanes_ * static_cast<float>(s)); }
    Rgb operator/(Rgb o) const { return Rgb(lanes_ / (o.lanes_ + Lanes{0, 0, 0, 1})); }
    Rgb& operator+=(Rgb o) { return *this = *this + o; }
    Rgb& operator*=(Rgb o) { return *this = *this * o; }
    Rgb& operator*=(double s) { return *this = *this * s; }

    void addTo(std::array<double, 4>& sums) const {
        using Doubles = double __attribute__((vector_size(32)));
        Doubles wide;
        std::memcpy(&wide, sums.data(), sizeof wide);
        wide += Doubles{lanes_[0], lanes_[1], lanes_[2], lanes_[3]};
        std::memcpy(sums.data(), &wide, sizeof wide);
    }

    template <class Function> [[nodiscard]] Rgb map(Function f) const {
        return {f(lanes_[0]), f(lanes_[1]), f(lanes_[2])};
    }

private:
    using Lanes = float __attribute__((vector_size(16)));
    explicit Rgb(Lanes lanes) : lanes_(lanes) {}

    Lanes lanes_{};
};

/// The transmittance exp(-depth) for an optical depth.
inline Rgb attenuation(Rgb depth) {
    return depth.map([](float x) { return std::exp(-x); });
}

/// The sum of the first `terms` powers of `ratio`, from the zeroth, by repeated doubling.
inline Rgb geometricSum(Rgb ratio, int terms) {
    Rgb sum, block(1);
    for (; terms > 0; terms /= 2) {
        if (terms % 2 == 1) sum = block + sum * ratio;
        block += block * ratio;
        ratio *= ratio;
    }
    return sum;
}

} // namespace rjmlt
