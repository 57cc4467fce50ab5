#include "hybrid/chains/chain_plan.h"

namespace rjmlt {
namespace {

/// A threshold that no weight reaches.
constexpr double kNoChains = 1e30;

} // namespace

void ChainPlan::transfer(Archive& archive, uint64_t mostSamples) {
    for (double& value : thresholds) archive.weight(value);
    archive.flag(fixed);
    archive.weight(offset);
    archive.weight(directOffset);
    archive.integer(bidirectionalSamples, mostSamples);
}

double ChainEfficiency::deposit(double price) const {
    return std::sqrt(price * cost / correlation);
}

double ChainEfficiency::threshold(double price, double mixing) const {
    return std::sqrt(price * cost * correlation) / std::max(mixing, tuning::kLeastMixing);
}

void ChainHistory::addSeeds(const HybridSettings& settings, const SeedSums& sums,
                            const DirectLightOutput& direct, double samples, double price) {
    const Moments& seeds = sums.light;
    bidirectionalShare_ = seeds.sum > 0 ? std::fmin(sums.bidirectional / seeds.sum, 1.0) : 0;
    rescaling_ = sums.plannedSquares > 0 ? seeds.squares / sums.plannedSquares : 1;
    seedLight_.add(seeds.sum / samples, samples);
    seedVariance_.add(seeds.squares / samples, samples);
    if (const double light = direct.common + direct.rare; light > 0) {
        rareDirectLight_.add(direct.rare / light, light);
    }
    steps_ = settings.steps.value_or(
        std::fmin(seeds.sum / samples / efficiency().deposit(price), tuning::kMostRate));
}

void ChainHistory::addChains(const ChainRecord& record, double stepWeight, double samples) {
    double squares = 0; // Their variance if each had its own seed.
    for (size_t tile = 0; tile < tiles_.size(); ++tile) {
        const ChainRecord::Costs& costs = record.costs(tile);
        tiles_[tile].steps += static_cast<double>(costs.steps);
        tiles_[tile].rays += static_cast<double>(costs.rays);
        tiles_[tile].squares += static_cast<double>(costs.squares);
        squares += static_cast<double>(costs.squares);
    }
    const double shared = std::max(record.variance() - squares, 0.0) * squaredStep(stepWeight);
    sharedSeedVariance_.add(shared / samples, samples);
}

ChainEfficiency ChainHistory::Sums::efficiency(const ChainEfficiency& prior) const {
    const double count = steps + tuning::kPriorSteps;
    return {(rays + tuning::kShadingCost * steps + tuning::kPriorSteps * prior.cost) / count,
            (squares + tuning::kPriorSteps * prior.correlation) / count};
}

ChainEfficiency ChainHistory::efficiency() const {
    Sums all;
    for (const Sums& tile : tiles_) {
        all = {all.steps + tile.steps, all.rays + tile.rays, all.squares + tile.squares};
    }
    return all.efficiency({});
}

double ChainHistory::seedEfficiency(double rest, double price) const {
    const ChainEfficiency chains = efficiency();
    const double variance =
        chains.correlation * chains.deposit(price) * seedLight_.mean() + sharedSeedVariance();
    return std::fmin((rest + variance) / (rest + seedVariance_.mean()), 1.0);
}

ChainPlan ChainHistory::plan(const HybridSettings& settings, double price, double samples,
                             bool first, bool foundLight) const {
    if (!settings.chains) return {.thresholds = std::vector(tiles_.size(), kNoChains)};
    ChainPlan plan{.thresholds = std::vector<double>(tiles_.size()),
                   .fixed = settings.threshold.has_value()};
    if (settings.bidirectionalSeeds) {
        const double rate =
            tuning::kLeastRate + steps_ * bidirectionalShare_ * tuning::kBidirectionalPerStep;
        plan.bidirectionalSamples = 1 + static_cast<uint64_t>(rate * samples);
    }
    // The pilot's brightness estimate is too coarse to show highlights, so the first round applies
    // the factor for direct light twice.
    plan.directOffset =
        tuning::kDirectThreshold *
        (first ? tuning::kDirectThreshold : square(1 - std::fmin(rareDirectLight_.mean(), 1.0)));
    if (!foundLight) return plan;

    plan.offset = tuning::kThresholdOffset * std::max(1 - seedLight_.mean(), 0.0);
    const ChainEfficiency overall = efficiency();
    const double shared =
        seedVariance_.mean() > 0 ? sharedSeedVariance() / seedVariance_.mean() : 0;
    for (size_t tile = 0; tile < tiles_.size(); ++tile) {
        const ChainEfficiency chains = tiles_[tile].efficiency(overall);
        // A chain that stays where its seed was leaves the seed's variance in the image.
        const double staying =
            std::max(chains.correlation / static_cast<double>(settings.chainSteps), shared);
        plan.thresholds[tile] = settings.threshold.value_or(chains.threshold(price, 1 - staying));
    }
    return plan;
}

void ChainHistory::transfer(Archive& archive, const HybridSettings& settings) {
    for (Sums& tile : tiles_) {
        for (double* sum : {&tile.steps, &tile.rays, &tile.squares}) archive.weight(*sum);
    }
    archive.weight(steps_, settings.steps.value_or(tuning::kMostRate));
    archive.weight(bidirectionalShare_, 1);
    archive.weight(rescaling_);
    for (RunningMean* mean :
         {&seedLight_, &seedVariance_, &sharedSeedVariance_, &rareDirectLight_}) {
        mean->transfer(archive);
    }
}

} // namespace rjmlt
