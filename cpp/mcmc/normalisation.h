// The normalisation of chains: how bright each index (for MMLT and RJMLT, each path length) is,
// and how much of the film it has been given.
//
// All strata splat into one film, which one factor scales at the end. So each round of chains is
// shared out to make up the difference between a index's share of the film and of the brightness.
#pragma once

#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "mcmc/chain.h"

namespace rjmlt {

class Normalisation {
public:
    struct Stratum {
        ChainStats stats;
        double bootstrapSum = 0;
        double splatted = 0;         ///< Steps times their weights.
        int largeStepsPerSample = 1; ///< That are worth one bootstrap sample.
        std::optional<double> supplied;
    };

    std::vector<Stratum> strata;
    uint64_t bootstrapSamples = 0;
    double overscan = 1; ///< See `Raster`.

    /// What a index adds to the image's mean: the bootstrap and the large steps, pooled.
    [[nodiscard]] double brightness(size_t index) const {
        const Stratum& a = strata[index];
        // Brightness supplied where there is no light would spill into the other strata.
        if (a.supplied) return a.bootstrapSum > 0 ? *a.supplied : 0;
        const double samples = static_cast<double>(bootstrapSamples) +
                               static_cast<double>(a.stats.largeSteps()) / a.largeStepsPerSample;
        return samples > 0 ? overscan * (a.bootstrapSum + a.stats.largeSum) / samples : 0;
    }

    /// What a index should still splat, if the render is to end after `steps` in all.
    [[nodiscard]] double deficit(size_t index, uint64_t steps) const {
        const double due = brightness(index) * static_cast<double>(steps);
        return std::max(due - strata[index].splatted, 0.0);
    }

    [[nodiscard]] double totalBrightness() const {
        double sum = 0;
        for (size_t index = 0; index < strata.size(); ++index) sum += brightness(index);
        return sum;
    }

    /// The factor that gives a film of one pixel the total brightness.
    [[nodiscard]] double filmScale() const {
        double splatted = 0;
        for (const Stratum& stratum : strata) splatted += stratum.splatted;
        return splatted > 0 ? totalBrightness() / splatted : 0;
    }

    void record(size_t index, const ChainStats& stats, double weight) {
        strata[index].stats += stats;
        strata[index].splatted += static_cast<double>(stats.steps) * weight;
    }

    void transfer(Archive& archive) {
        archive.integer(bootstrapSamples);
        for (Stratum& stratum : strata) {
            stratum.stats.transfer(archive);
            archive.weight(stratum.bootstrapSum);
            archive.weight(stratum.splatted);
        }
    }
};

} // namespace rjmlt
