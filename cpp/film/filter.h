// Reconstruction filters. Each is separable, and its weights over neighbouring pixels sum to one,
// so splatting conserves energy and a constant image stays constant.
#pragma once

#include <array>
#include <string_view>
#include <vector>

#include "sampling/distributions.h"

namespace rjmlt {

class Filter {
public:
    static constexpr int kMaxTaps = 4;
    using Weights = std::array<float, kMaxTaps>;

    explicit Filter(std::string_view name) {
        if (name == "tent") {
            taps_ = 2;
        } else if (name == "gaussian") {
            taps_ = 4;
            tabulateGaussian();
        } else {
            require(name == "box", "the filter must be box, tent or gaussian");
        }
    }

    /// The filter's width in pixels.
    [[nodiscard]] int taps() const { return taps_; }

    /// The weights of the `taps()` pixels under a sample, given its position's fractional part.
    [[nodiscard]] Weights weights(float fraction) const {
        if (taps_ == 1) return {1};
        if (taps_ == 2) return {1 - fraction, fraction};
        return gaussian_[std::min(static_cast<size_t>(fraction * kBins), kBins - 1)];
    }

    /// Samples a position in [0, taps) in proportion to the filter.
    [[nodiscard]] double sample(double u) const {
        if (taps_ == 1) return u;
        if (taps_ == 2) return 1 + std::copysign(1 - std::sqrt(1 - std::abs(2 * u - 1)), u - 0.5);
        const Discrete::Choice bin = bins_.sample(u);
        return (static_cast<double>(bin.index) + bin.rest) / kBins;
    }

private:
    static constexpr size_t kBins = 64; ///< Per pixel.

    /// A Gaussian with a standard deviation of half a pixel, shifted down to be zero at two pixels.
    void tabulateGaussian() {
        std::vector<double> profile(kMaxTaps * kBins);
        gaussian_.resize(kBins);
        for (size_t bin = 0; bin < kBins; ++bin) {
            const auto height = [&](size_t pixel) {
                const double x = (static_cast<double>(pixel * kBins + bin) + 0.5) / kBins - 2;
                return std::exp(-2 * x * x) - std::exp(-8.0);
            };
            const double sum = height(0) + height(1) + height(2) + height(3);
            for (size_t pixel = 0; pixel < kMaxTaps; ++pixel) {
                profile[pixel * kBins + bin] = height(pixel) / sum;
                gaussian_[bin][kMaxTaps - 1 - pixel] = static_cast<float>(height(pixel) / sum);
            }
        }
        bins_ = Discrete(profile);
    }

    int taps_ = 1;
    std::vector<Weights> gaussian_;
    Discrete bins_;
};

} // namespace rjmlt
