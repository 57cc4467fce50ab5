// The half of `History` that turns its measurements into the plan of the next round.
#include <bit>

#include "sampling/thinning.h"
#include "hybrid/history.h"

namespace rjmlt {
namespace {

/// Factors on the threshold and on the number of steps that the model gives. It overrates what
/// chains cost, as their rays are coherent and a few stuck chains dominate their measured
/// correlation.
constexpr double kThresholdFactor = 0.45, kStepFactor = 1.3;
/// See `History::directOffset`. The first round's brightness estimate is too coarse to show
/// highlights, and the second number keeps them from the chains.
constexpr double kDirectOffset = 8, kFirstDirectOffset = 64;
/// Stands in for `History::price` until a path has been traced.
constexpr double kTypicalPrice = 0.05;
constexpr double kLeastVariance = 0.01;
/// Uneven counts spoil some of the stratification, so a smaller gain is not worth them.
constexpr double kLeastAdaptiveGain = 1.15;
/// The measured saving of path reuse ignores that stratification would have removed much of the
/// same variance, so it must exceed the cost by this many rays for each sample.
constexpr double kLeastReuseProfit = 1.5;
/// Photon paths per path-traced sample.
constexpr double kFewestPhotons = 1.0 / 256, kMostPhotons = 16;
constexpr uint64_t kMostChains = 1U << 21U;

} // namespace

double History::price() const {
    if (tracedSpp_ == 0) return kTypicalPrice;
    // More samples also give more seeds.
    const double variance = pathTracer_.variance + sharedSeedVariance_.mean();
    return std::fmin(std::fmax(variance, kLeastVariance), 1e6) / std::fmax(pathTracer_.cost, 1.0);
}

/// A weight that is no larger than the pixel's own value adds no variance.
double History::thresholdOffset() const { return std::max(1 - seedLight_.mean(), 0.0) / 4; }

/// Stratification removes most of the variance of direct light's common samples, so its threshold
/// is higher. It does little for rare ones, such as those that find the sky through a window.
double History::directOffset() const {
    if (tracedSpp_ == 0) return kFirstDirectOffset;
    return kDirectOffset * square(1 - std::fmin(rareDirectLight_.mean(), 1.0));
}

/// The weight above `thresholdOffset` at which the path tracer and the chains are equally
/// efficient.
double History::threshold(const ChainEfficiency& chains) const {
    // Chains that stay where their seed was leave its variance in the image.
    const double staying =
        std::max(chains.correlation / static_cast<double>(settings_.chainSteps),
                 sharedSeedVariance_.mean() / std::max(seedVariance_.mean(), 1e-9));
    // The model has the first power. The third undoes `kThresholdFactor` where many chains stay.
    const double leaving = std::max(1 - staying, 0.0);
    return kThresholdFactor * std::sqrt(price() * chains.cost * chains.correlation) /
           std::max(leaving * square(leaving), 0.05);
}

/// The relative light that one chain step should add.
double History::deposit() const {
    const ChainEfficiency chains = chainEfficiency();
    return std::sqrt(price() * chains.cost / chains.correlation) / kStepFactor;
}

double History::seedEfficiency() const {
    const double chains =
        chainEfficiency().correlation * deposit() * seedLight_.mean() + sharedSeedVariance_.mean();
    const double rest = std::max(pathTracer_.variance, kLeastVariance);
    return std::fmin((rest + chains) / (rest + seedVariance_.mean()), 1.0);
}

/// A cell's share is sqrt(variance / cost), which minimises the product of the image's variance
/// and cost. The cost is the image's mean and not the cell's own: long paths have the rarest bright
/// samples, so the variance of costly cells is underestimated by about as much as their cost is
/// higher.
History::SampleShares History::shareSamples(const RoundPlan& plan) const {
    const std::vector<double> level = withLightsInView(plan.brightness.byCell());
    SampleShares shares{{}, variancesInView(cells_, lightsInView_, level)};
    if (tracedSpp_ < 2 || !(plan.brightness.mean() > 0)) return shares;
    const std::vector<double> variances =
        pooledVariances(cells_, relativeVariances(plan.allocation, cellSamples_, level),
                        static_cast<double>(tracedSpp_));
    Efficiency even{0, 0};
    double adapted = 0;
    shares.traced.reserve(variances.size());
    for (size_t cell = 0; cell < cells_.size(); ++cell) {
        // Where specular walks are added, a path-traced sample saves one of them. Elsewhere it must
        // find the lights in view too.
        const double walk = lightsInView_[cell].cost(), whole = pathTracer_.cost;
        double variance = variances[cell], cost = std::max(whole - walk, whole / 3);
        if (shares.inView[cell] * cost <= 4 * variance * walk) {
            variance += shares.inView[cell];
            cost = whole;
        }
        adapted += cost * shares.traced.emplace_back(std::sqrt(variance / cost));
        even = {even.variance + variance, even.cost + cost};
    }
    if (!(even.variance * even.cost > kLeastAdaptiveGain * square(adapted))) shares.traced.clear();
    return shares;
}

/// Photon paths per path-traced sample.
double History::photonRate(const RoundPlan& last) const {
    // The photons' variance is about their share of the light, and the best rate is its root.
    if (last.isPilot()) return std::max(4 * std::sqrt(causticShare_), kFewestPhotons);
    const double best =
        std::sqrt(photonVariance_.mean() / (price() * (photonCost_.mean() + kOverhead)));
    // It falls slowly, so that the emission guide has a few rounds to find the light.
    const double before =
        static_cast<double>(last.photonPaths) / static_cast<double>(last.samples());
    return std::fmin(std::fmax(std::fmax(best, before / 2), kFewestPhotons), kMostPhotons);
}

/// A power of two that divides the samples so far, so that rounds end at the usual values of `spp`.
uint64_t History::roundSpp(double photonRate, bool adapts) const {
    const uint64_t pixels = tiles_.raster().pixels();
    // A round that is cut short wastes more, the more it depends on its chains.
    const double efficiency = seedEfficiency();
    uint64_t spp = tracedSpp_ / (efficiency > 0.3 ? 8 : 16);
    if (efficiency > 0.6) spp = tracedSpp_ / 4;
    // Each pixel gets a sample, so adapting takes a mean of two.
    if (adapts) spp = std::max(spp, std::min<uint64_t>(tracedSpp_, 2));
    const auto limit = [&](uint64_t most, double perSample) {
        return static_cast<uint64_t>(
            std::min(static_cast<double>(most) / (perSample * static_cast<double>(pixels)), 1e18));
    };
    // Photon maps that fit into the cache are faster, but adaptive sampling needs a few samples.
    spp = std::min(spp, std::max<uint64_t>(limit(RoundPlan::kMostPhotonPaths / 4, photonRate), 4));
    spp = std::max(spp, std::bit_ceil((kSmallestRound + pixels - 1) / pixels));
    const double chains =
        settings_.steps.value_or(kMostSteps) / static_cast<double>(settings_.chainSteps);
    spp = std::min({spp, RoundPlan::kMostSamples / pixels, limit(kMostChains, chains),
                    limit(RoundPlan::kMostPhotonPaths, photonRate)});
    spp = std::bit_floor(std::max<uint64_t>(spp, 1));
    while (tracedSpp_ % spp != 0) spp /= 2;
    return spp;
}

void History::planReuse(RoundPlan& plan, const View& view) const {
    // Of direct light, only the sky's is shared.
    plan.reuses = settings_.pathReuse && (view.maxDepth > 2 || view.scene->lights.sky() >= 0);
    // Where it does not pay, every eighth round measures it again.
    if (plan.index % 8 != 0 && reuseSaving_.mean() < reuseCost_.mean() + kLeastReuseProfit) {
        plan.reuses = false;
    }
    plan.skyShare = skyShare_;
    // Curved glossy surfaces share little. Eight imagined paths steady the estimate.
    const double most = RoundPlan::kGlossyReuseGain;
    plan.glossyReuseGain =
        std::min((glossyReuse_.weight + 8) / (glossyReuse_.left + 8 / most), most);
}

void History::planMerging(RoundPlan& plan) const {
    plan.caustics.unconnectable = plan.caustics.connectable = settings_.merging ? 1 : 0;
    if (!settings_.merging) return;
    // Until it has been measured, merging is trusted only as far as there are photons.
    const double photons =
        static_cast<double>(plan.photonPaths) / static_cast<double>(plan.samples());
    plan.caustics.connectable = std::clamp(square(photons), 0.1, 1.0);
    if (connectableLight_.weight > 0) {
        // Chains can sample these paths too, at a variance and cost of twice the threshold for each
        // unit of light. Merging takes a share only as far as it does better.
        const double byChains =
            2 * (thresholdOffset() + threshold(chainEfficiency())) * connectableLight_.mean();
        double share = byChains / connectableVariance_.mean();
        if (!(byChains > price() * kOverhead / 2 && share > 0.1)) {
            share = plan.index % 4 == 0 ? 0.1 : 0;
        }
        plan.caustics.connectable = std::min(share, 1.0);
        plan.mergeWeight = RoundPlan::kMergeReuseGain * connectableVariance_.mean() /
                           std::max(connectableLight_.mean(), 1e-9);
    }

    // The kernels of a pixel's samples together cover it four times, so few photons are missed.
    // Once rounds stop growing, the kernel's area shrinks as spp^(-0.4). Knaus and Zwicker (2011)
    // balance bias and variance at 1/3 for smooth light, but at a caustic's edge the bias falls
    // slower.
    const double spp = plan.spp();
    const double shrink = std::pow(std::min(8 * spp / (spp_ + spp), 1.0), 0.4);
    plan.radii.surface = std::sqrt(4 * shrink / (kPi * spp));
    // In a medium, photons spread over about as many pixels in depth as the image is wide.
    const double width = std::sqrt(static_cast<double>(tiles_.raster().pixels()));
    plan.radii.medium = std::min(std::cbrt(width * shrink / (4 * spp)), 3.0 * std::cbrt(shrink));
}

void History::advance(RoundPlan& plan, const View& view, Rng& rng) const {
    planReuse(plan, view);
    plan.price = price();
    const double photons = photonRate(plan);
    plan.brightness = brightness();
    const bool known = plan.brightness.mean() > 0;
    const SampleShares shares = shareSamples(plan);
    plan.allocation.advance(roundSpp(photons, !shares.traced.empty()), shares.traced);
    plan.specularWalks.advance(plan.allocation, lightsInView_, shares.inView, price());
    ++plan.index;

    const auto samples = static_cast<double>(plan.samples());
    // A few bidirectional samples, and more the more the chains depend on them for their seeds.
    const double bidirectional = 1.0 / 256 + steps_ * (1.0 / 512 + bidirectionalShare_ / 64);
    plan.bidirectionalSamples = 1 + static_cast<uint64_t>(bidirectional * samples);
    plan.photonPaths =
        std::min(1 + static_cast<uint64_t>(photons * samples), RoundPlan::kMostPhotonPaths);

    const ChainEfficiency overall = chainEfficiency();
    plan.fixedThreshold = settings_.threshold.has_value();
    plan.directOffset = directOffset();
    plan.thresholdOffset = known ? thresholdOffset() : 0;
    for (size_t tile = 0; tile < tiles_.size(); ++tile) {
        plan.thresholds[tile] =
            known ? settings_.threshold.value_or(threshold(chains_[tile].efficiency(overall))) : 0;
    }

    plan.caustics.minRadiance = kPhotonRadiance * plan.brightness.mean();
    planMerging(plan);

    plan.emission = proposedEmission_;
    if (emission_.size() >= 64) thin(plan.emission, emission_.size() / 16, rng.uniform());
    plan.emission.insert(plan.emission.end(), emission_.begin(), emission_.end());
    plan.fitEmissionGuide(view.scene->lights);
}

} // namespace rjmlt
