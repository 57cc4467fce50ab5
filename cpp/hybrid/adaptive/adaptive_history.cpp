#include "hybrid/adaptive/adaptive_history.h"

namespace rjmlt {

AdaptiveHistory::AdaptiveHistory(const Raster& raster, bool evenNoise)
    : cells_(Allocation::gridFor(raster)), evenNoise_(evenNoise), light_(cells_.size()),
      samples_(cells_.size()), lightsInView_(cells_.size()) {}

void AdaptiveHistory::addCell(size_t cell, const CellSamples& found) {
    samples_[cell] += found.samples;
    lightsInView_[cell] += found.lightsInView;
    light_[cell] += found.light;
}

void AdaptiveHistory::addRound(double spp, uint64_t tracedSpp) {
    spp_ += spp;
    tracedSpp_ += tracedSpp;
}

void AdaptiveHistory::measure(const Allocation& allocation, std::vector<double> brightness,
                              double cost) {
    const std::vector<double> variances =
        relativeVariances(allocation, samples_, withLightsInView(std::move(brightness)));
    double sum = 0;
    for (size_t cell = 0; cell < cells_.size(); ++cell) {
        sum += variances[cell] / allocation.rate(cell);
    }
    efficiency_ = {sum / static_cast<double>(cells_.size()), cost};
}

double AdaptiveHistory::varianceInView(const Allocation& allocation, const SpecularWalks& walks,
                                       std::vector<double> brightness) const {
    brightness = withLightsInView(std::move(brightness));
    double sum = 0;
    for (size_t cell = 0; cell < cells_.size(); ++cell) {
        const CellLightsInView& found = lightsInView_[cell];
        if (found.shown == 0 || found.samples < 2) continue;
        const auto samples = static_cast<double>(allocation.count(cell) + walks.count(cell));
        sum += found.deviations() / ((found.samples - 1) * samples * square(brightness[cell]));
    }
    return sum * static_cast<double>(allocation.spp()) / static_cast<double>(cells_.size());
}

BrightnessEstimate AdaptiveHistory::brightness(std::span<const Light> more) const {
    if (more.empty()) return {cells_, light_, spp_, evenNoise_};
    std::vector<Moments> all = light_;
    for (const auto [cell, light] : more) all[cell].add(light);
    return {cells_, all, spp_, evenNoise_};
}

std::vector<double> AdaptiveHistory::withLightsInView(std::vector<double> brightness) const {
    if (!evenNoise_) return brightness;
    for (size_t cell = 0; cell < cells_.size(); ++cell) {
        brightness[cell] += lightsInView_[cell].meanShown();
    }
    return brightness;
}

/// A cell's share is sqrt(variance / cost), which minimises the product of the image's variance
/// and cost. The cost is the image's mean and not the cell's own: long paths have the rarest bright
/// samples, so the variance of costly cells is underestimated by about as much as their cost is
/// higher.
SampleShares AdaptiveHistory::shares(const Allocation& allocation,
                                     const BrightnessEstimate& brightness) const {
    const std::vector<double> reference = withLightsInView(brightness.byCell());
    SampleShares shares{{}, variancesInView(cells_, lightsInView_, reference)};
    if (tracedSpp_ < 2 || !(brightness.mean() > 0)) return shares;
    const std::vector<double> variances =
        pooledVariances(cells_, relativeVariances(allocation, samples_, reference),
                        static_cast<double>(tracedSpp_));
    Efficiency even{0, 0};
    double adapted = 0;
    shares.traced.reserve(variances.size());
    const double cost = efficiency_.cost;
    for (size_t cell = 0; cell < cells_.size(); ++cell) {
        // A path-traced sample must find the lights in view too, unless they call for twice its
        // rate and so get specular walks.
        double variance = variances[cell];
        if (shares.inView[cell] * cost <= 4 * variance * lightsInView_[cell].cost()) {
            variance += shares.inView[cell];
        }
        adapted += cost * shares.traced.emplace_back(std::sqrt(variance / cost));
        even = {even.variance + variance, even.cost + cost};
    }
    if (!(even.variance * even.cost > tuning::kLeastAdaptiveGain * square(adapted))) {
        shares.traced.clear();
    }
    return shares;
}

void AdaptiveHistory::transfer(Archive& archive) {
    archive.integer(tracedSpp_);
    for (double* value : {&spp_, &efficiency_.variance, &efficiency_.cost}) archive.weight(*value);
    for (Moments& cell : samples_) cell.transfer(archive);
    for (CellLightsInView& cell : lightsInView_) cell.transfer(archive);
    for (Moments& cell : light_) cell.transfer(archive);
}

} // namespace rjmlt
