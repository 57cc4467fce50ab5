// The normalisation of Markov chains. A stratum is a set of paths that a chain never leaves: one
// path length in MMLT and RJMLT, and all paths in PSSMLT.
//
// All strata splat into one film, which is scaled by a single factor at the end. So the weight that
// stratum k has splatted, w_k, must be kept proportional to its estimated brightness b_k, although
// that estimate changes. Each round therefore gives the strata chains in proportion to their
// deficits max(b_k N - w_k, 0), where N is the total number of steps at the end of the round.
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
        double splatted = 0;            ///< w_k: the sum of its steps' weights.
        int largeStepsPerSample = 1;    ///< How many large steps equal one bootstrap sample.
        std::optional<double> supplied; ///< The user's value for b_k.
    };

    std::vector<Stratum> strata;
    uint64_t bootstrapSamples = 0;
    double overscan = 1; ///< See `Raster`.

    /// b_k, a stratum's contribution to the image's mean, estimated from the bootstrap samples and
    /// the large steps together.
    [[nodiscard]] double brightness(size_t index) const {
        const Stratum& a = strata[index];
        // A stratum without light gets no chains, so a brightness supplied for it would only
        // brighten the others.
        if (a.supplied) return a.bootstrapSum > 0 ? *a.supplied : 0;
        const double samples = static_cast<double>(bootstrapSamples) +
                               static_cast<double>(a.stats.largeSteps()) / a.largeStepsPerSample;
        return samples > 0 ? overscan * (a.bootstrapSum + a.stats.largeSum) / samples : 0;
    }

    /// The weight that a stratum should still splat, if the render ends after `steps` in total.
    [[nodiscard]] double deficit(size_t index, uint64_t steps) const {
        const double due = brightness(index) * static_cast<double>(steps);
        return std::max(due - strata[index].splatted, 0.0);
    }

    [[nodiscard]] double totalBrightness() const {
        double sum = 0;
        for (size_t index = 0; index < strata.size(); ++index) sum += brightness(index);
        return sum;
    }

    /// sum(b_k) / sum(w_k). Times the number of pixels, it scales the film to the image.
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
