#include "hybrid/caustics/caustic_plan.h"

#include "hybrid/caustics/preview.h"
#include "sampling/thinning.h"

namespace rjmlt {

void CausticPlan::transfer(Archive& archive, const Lights& lights) {
    archive.integer(photonPaths, kMostPhotonPaths);
    archive.flag(lightTracing);
    archive.flag(merging);
    archive.weight(connections, 1);
    for (double* radius : {&radii.surface, &radii.medium}) archive.weight(*radius, 1e3);
    transferEmission(archive, emission, lights);
}

void EmissionOutput::append(const EmissionOutput& other) {
    useful.insert(useful.end(), other.useful.begin(), other.useful.end());
    proposed.insert(proposed.end(), other.proposed.begin(), other.proposed.end());
}

void EmissionOutput::transfer(Archive& archive, const Lights& lights) {
    transferEmission(archive, useful, lights);
    transferEmission(archive, proposed, lights);
}

void SampleRate::add(double samples, double rate, double variance, double cost) {
    if (!(rate > 0)) return;
    variance_.add(variance / samples * rate, samples);
    cost_.add(cost / (samples * rate), samples);
    last_ = rate;
}

/// At the rate m, the variance V / m and the price of the cost c m have their least sum at
/// m = sqrt(V / (price c)). V grows with the technique's share, so this is one step of an
/// iteration.
double SampleRate::next(double price, double first) const {
    double rate = first;
    if (last_ > 0) {
        const double best =
            cost_.mean() > 0 ? std::sqrt(variance_.mean() / (price * cost_.mean())) : 0;
        // It falls slowly, so that the emission guide has a few rounds to find the light.
        rate = std::fmax(best, last_ / 2);
    }
    return std::clamp(rate, tuning::kLeastRate, tuning::kMostRate);
}

void SampleRate::transfer(Archive& archive) {
    variance_.transfer(archive);
    cost_.transfer(archive);
    archive.weight(last_);
}

void CausticHistory::addCell(size_t cell, const CellCaustics& found) {
    if (!found.any()) return;
    cells_.resize(cellCount_);
    cells_[cell].add(found);
}

void CausticHistory::addEmission(EmissionOutput round, Rng& rng) {
    const auto pool = [&](std::vector<EmissionSample>& kept, std::vector<EmissionSample>& added,
                          size_t limit) {
        // The guide counts samples and ignores their weights, so these are evened out first.
        thin(added, std::min((added.size() + 1) / 2, limit), rng.uniform());
        for (EmissionSample& sample : kept) sample.weight *= tuning::kMemory;
        kept.insert(kept.end(), added.begin(), added.end());
        if (kept.size() > limit) thin(kept, limit, rng.uniform());
    };
    pool(emission_.useful, round.useful, tuning::kEmissionSamples);
    pool(emission_.proposed, round.proposed,
         static_cast<size_t>(tuning::kProposedShare *
                             static_cast<double>(tuning::kEmissionSamples)));
}

std::vector<FilmLight> CausticHistory::addPreview(const View& view, uint64_t seed) {
    if (emission_.proposed.empty()) return {};
    const CausticPreview preview = previewCaustics(view, emission_.proposed, seed);
    previewedShare_ = preview.share;
    // Together they weigh as much as the preview's own samples, so the first round's outweigh them.
    for (EmissionSample sample : preview.emission) {
        sample.weight =
            preview.share * preview.samples / static_cast<double>(preview.emission.size());
        emission_.useful.push_back(sample);
    }
    return preview.light;
}

CellCaustics CausticHistory::addRound(const CausticPlan& plan, double samples,
                                      std::span<const double> brightness, const Tallies& tallies) {
    CellCaustics variance;
    for (size_t cell = 0; cell < cells_.size(); ++cell) {
        variance.add(cells_[cell], 1 / square(brightness[cell]));
    }
    cells_.clear();
    const auto paths = static_cast<double>(plan.photonPaths);
    const auto rays = [&](Estimator estimator) {
        return static_cast<double>(tallies[estimator].rays);
    };
    connections_.add(samples, plan.connections, variance.connections,
                     rays(Estimator::Connections) +
                         tuning::kSearchCost * plan.connections * rays(Estimator::PathTracing));
    photons_.add(samples, paths / samples, variance.lightTracing + variance.gathering,
                 rays(Estimator::LightTracing) + tuning::kShadingCost * paths);
    return variance;
}

double CausticHistory::photonRate(const HybridSettings& settings, double price) const {
    if (!(settings.lightTracing || settings.connections || settings.merging)) return 0;
    return photons_.next(price, firstRate());
}

/// The photons' variance is about their share of the light, and the best rate is its root.
double CausticHistory::firstRate() const {
    return tuning::kFirstPhotonRate * std::sqrt(previewedShare_);
}

CausticPlan CausticHistory::plan(const HybridSettings& settings, double price, double pixels,
                                 double spp, double sppBefore, Rng& rng) const {
    CausticPlan plan{.lightTracing = settings.lightTracing, .merging = settings.merging};
    plan.photonPaths =
        std::min(static_cast<uint64_t>(std::ceil(photonRate(settings, price) * pixels * spp)),
                 CausticPlan::kMostPhotonPaths);
    if (settings.connections) {
        plan.connections = std::min(connections_.next(price, firstRate()), 1.0);
    }
    plan.radii = mergingRadii(pixels, spp, sppBefore);
    if (!settings.emissionGuiding) return plan;

    // Proposals stand in for the useful rays until there are more of those.
    plan.emission = emission_.proposed;
    const auto useful = static_cast<double>(emission_.useful.size());
    if (useful * tuning::kProposedShare >= 4) {
        thin(plan.emission, static_cast<size_t>(useful * tuning::kProposedShare), rng.uniform());
    }
    plan.emission.insert(plan.emission.end(), emission_.useful.begin(), emission_.useful.end());
    return plan;
}

void CausticHistory::transfer(Archive& archive, const Lights& lights) {
    archive.list(cells_, [&](CellCaustics& cell) { cell.transfer(archive); });
    require(cells_.empty() || cells_.size() == cellCount_, "a list has the wrong length");
    emission_.transfer(archive, lights);
    archive.weight(previewedShare_, 1);
    photons_.transfer(archive);
    connections_.transfer(archive);
}

PhotonCounts::Radii mergingRadii(double pixels, double spp, double sppBefore) {
    // Growing rounds shrink the kernel by themselves. This takes over once they stop growing.
    const double growth =
        spp / (sppBefore + spp) / (tuning::kRoundGrowth * tuning::kLeastGrowthShare);
    const double shrink = std::pow(std::min(growth / 2, 1.0), tuning::kKernelShrinkage);
    const double area = tuning::kKernelCoverage * shrink / spp;
    // In a medium, photons spread over about as many pixels in depth as the image is wide.
    return {std::sqrt(area / kPi), std::min(std::cbrt(std::sqrt(pixels) * area / 16),
                                            tuning::kWidestMediumKernel * std::cbrt(shrink))};
}

} // namespace rjmlt
