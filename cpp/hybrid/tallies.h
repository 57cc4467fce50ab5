// What each technique of `rjmlt+` has added to the image, for its statistics.
#pragma once

#include <array>

#include "math/archive.h"

namespace rjmlt {

/// The techniques. `Technique` is the name for those of bidirectional path tracing.
enum class Estimator : uint8_t {
    PathTracing,
    PathReuse,
    Connections,
    Merging,
    LightsInView, ///< By path-traced samples and specular walks.
    LightTracing, ///< It has the rays of all photon paths.
    Chains        ///< It has the rays of the bidirectional samples.
};
inline constexpr std::array kEstimatorNames{"path_tracing", "path_reuse",     "connections",
                                            "merging",      "lights_in_view", "light_tracing",
                                            "chains"};

/// Sums over the image, in the units of the rounds' sums.
struct Tally {
    double light = 0;
    double variance = 0; ///< Relative to the squared brightness estimate.
    uint64_t rays = 0;
};

class Tallies {
public:
    Tally& operator[](Estimator estimator) { return all_[static_cast<size_t>(estimator)]; }
    const Tally& operator[](Estimator estimator) const {
        return all_[static_cast<size_t>(estimator)];
    }

    [[nodiscard]] uint64_t rays() const {
        uint64_t sum = 0;
        for (const Tally& tally : all_) sum += tally.rays;
        return sum;
    }
    /// Adds all of `other`'s rays, and its light with the weight `share`.
    void add(const Tallies& other, double share = 1) {
        for (size_t i = 0; i < all_.size(); ++i) {
            all_[i].light += share * other.all_[i].light;
            all_[i].variance += share * share * other.all_[i].variance;
            all_[i].rays += other.all_[i].rays;
        }
    }
    void transfer(Archive& archive) {
        for (Tally& tally : all_) {
            archive.weight(tally.light);
            archive.weight(tally.variance);
            archive.integer(tally.rays);
        }
    }

private:
    std::array<Tally, kEstimatorNames.size()> all_;
};

} // namespace rjmlt
