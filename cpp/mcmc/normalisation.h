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
        SampleSizes bootstrapSizes;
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
        const double samples = samplesOf(a);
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

    /// The effective number of independent samples behind `totalBrightness`: its square over the
    /// sum of the squares of what each sample adds to it. Samples that were not measured count as
    /// being like those that were. There is none if no sample was, or if the user gave the values.
    [[nodiscard]] std::optional<double> effectiveSamples() const {
        const double total = totalBrightness();
        if (total == 0) return 0.0;
        SampleSizes added;
        for (size_t index = 0; index < strata.size(); ++index) {
            const Stratum& a = strata[index];
            SampleSizes sizes = a.bootstrapSizes;
            sizes += a.stats.largeSizes;
            if (a.supplied || sizes.sum == 0) continue;
            added.addPart(brightness(index), overscan * sizes.typical() / samplesOf(a));
        }
        if (added.squares == 0) return {};
        return total / added.typical();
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
            stratum.bootstrapSizes.transfer(archive);
        }
    }

private:
    /// The bootstrap samples and a stratum's large steps, in units of the former.
    [[nodiscard]] double samplesOf(const Stratum& stratum) const {
        return static_cast<double>(bootstrapSamples) +
               static_cast<double>(stratum.stats.largeSteps()) / stratum.largeStepsPerSample;
    }
};

} // namespace rjmlt
