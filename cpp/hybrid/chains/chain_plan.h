// How much of a round's light goes to the chains, and the measurements that decide it.
// `docs/rjmlt-plus.md` derives the formulas.
#pragma once

#include "hybrid/chains/chain_record.h"
#include "hybrid/moments.h"
#include "hybrid/settings.h"

namespace rjmlt {

struct ChainPlan {
    std::vector<double> thresholds; ///< By tile, relative to the brightness estimate.
    bool fixed = true;       ///< Otherwise a threshold grows with its pixel's number of samples.
    double offset = 0;       ///< The part that does not.
    double directOffset = 0; ///< What is added to it for the direct light of a surface.
    uint64_t bidirectionalSamples = 0;

    /// For a pixel with `rate` times the mean number of samples.
    [[nodiscard]] double threshold(size_t tile, double rate) const {
        return fixed ? thresholds[tile] : offset + thresholds[tile] * rate;
    }
    void transfer(Archive& archive, uint64_t mostSamples);
};

/// The direct light of surfaces over the brightness estimate, by the weight of its samples.
struct DirectLightOutput {
    double common = 0, rare = 0;

    /// Adds a sample with this `weight` in its pixel.
    void add(double light, double weight) {
        // The chains take most of a brighter one in any case.
        if (!(light < tuning::kDirectThreshold)) return;
        (light > tuning::kRareSample ? rare : common) += light * weight;
    }
    DirectLightOutput& operator+=(const DirectLightOutput& other) {
        common += other.common;
        rare += other.rare;
        return *this;
    }
    void transfer(Archive& archive) {
        archive.weight(common);
        archive.weight(rare);
    }
};

/// Sums over a round's seeds.
struct SeedSums {
    Moments light;             ///< Over the brightness estimate that includes the round.
    double plannedSquares = 0; ///< The squares of their light over the plan's estimate.
    double bidirectional = 0;  ///< The part of `light` that bidirectional samples found.
};

/// A chain's cost for one step, and how many steps are worth one independent sample.
struct ChainEfficiency {
    double cost = tuning::kTypicalStepCost, correlation = tuning::kTypicalCorrelation;

    /// The relative light that one step should add, if one ray removes the variance `price`.
    [[nodiscard]] double deposit(double price) const;
    /// The weight at which a technique and the chains are equally efficient, if the chains remove
    /// the share `mixing` of their seeds' variance.
    [[nodiscard]] double threshold(double price, double mixing) const;
};

class ChainHistory {
public:
    explicit ChainHistory(size_t tiles) : tiles_(tiles) {}

    void addSeeds(const HybridSettings& settings, const SeedSums& sums,
                  const DirectLightOutput& direct, double samples, double price);
    /// Adds the chains that started from them. Each step added `stepWeight` times the plan's
    /// estimate.
    void addChains(const ChainRecord& record, double stepWeight, double samples);
    /// Turns such chains' variance from squared steps into squared brightness.
    [[nodiscard]] double squaredStep(double stepWeight) const {
        return square(stepWeight) * rescaling_;
    }

    /// The chain steps per path-traced sample that the last round's seeds call for.
    [[nodiscard]] double steps() const { return steps_; }
    [[nodiscard]] ChainEfficiency efficiency() const;
    /// Per sample: the chains' variance from the correlation between those that share a seed.
    [[nodiscard]] double sharedSeedVariance() const { return sharedSeedVariance_.mean(); }
    /// The variance of a round with its chains, over that with its seeds in their place. The other
    /// techniques have the variance `rest`.
    [[nodiscard]] double seedEfficiency(double rest, double price) const;
    /// The plan for a round of so many samples, which may be the `first`. If no light has been
    /// found, the chains get all of it.
    [[nodiscard]] ChainPlan plan(const HybridSettings& settings, double price, double samples,
                                 bool first, bool foundLight) const;

    void transfer(Archive& archive, const HybridSettings& settings);

private:
    struct Sums {
        double steps = 0, rays = 0, squares = 0;

        /// Shrunk towards `prior` where there are few steps.
        [[nodiscard]] ChainEfficiency efficiency(const ChainEfficiency& prior) const;
    };

    std::vector<Sums> tiles_;
    double steps_ = 0;
    double bidirectionalShare_ = 0; ///< Of the last round's seed light.
    /// The factor on a variance that is relative to the plan's brightness, which may be far off.
    double rescaling_ = 1;
    RunningMean seedLight_, seedVariance_, sharedSeedVariance_;
    RunningMean rareDirectLight_; ///< The share of direct light that comes from rare samples.
};

} // namespace rjmlt
