#include "hybrid/planner.h"

#include <bit>

namespace rjmlt {

uint64_t roundSpp(const RoundDemand& demand) {
    constexpr uint64_t kMostChains = 1U << 21U; // Bounds the memory of a round.
    const uint64_t pixels = demand.pixels;
    // A round that is cut short wastes more, the more it depends on its chains.
    const double growth =
        tuning::kRoundGrowth * std::max(demand.seedEfficiency, tuning::kLeastGrowthShare);
    auto spp = static_cast<uint64_t>(growth * static_cast<double>(demand.sppBefore));
    // Each pixel gets a sample, so adapting takes a mean of two.
    if (demand.adapts) spp = std::max(spp, std::min<uint64_t>(demand.sppBefore, 2));
    const auto limit = [&](uint64_t most, double perSample) {
        return static_cast<uint64_t>(
            std::min(static_cast<double>(most) / (perSample * static_cast<double>(pixels)), 1e18));
    };
    // Photon maps that fit into the cache are faster, but adaptive sampling needs a few samples.
    constexpr uint64_t kMostPaths = CausticPlan::kMostPhotonPaths;
    spp = std::min(spp, std::max<uint64_t>(limit(kMostPaths / 4, demand.photonRate), 4));
    spp = std::max(spp, std::bit_ceil((tuning::kSmallestRound + pixels - 1) / pixels));
    spp = std::min({spp, RoundPlan::kMostSamples / pixels, limit(kMostChains, demand.chainRate),
                    limit(kMostPaths, demand.photonRate)});
    spp = std::bit_floor(std::max<uint64_t>(spp, 1));
    while (demand.sppBefore % spp != 0) spp /= 2;
    return spp;
}

RoundPlan planRound(const History& history, const RoundPlan& last, const HybridSettings& settings,
                    const View& view, Rng& rng) {
    const AdaptiveHistory& adaptive = history.adaptive;
    const uint64_t pixels = last.tiles.raster().pixels();
    RoundPlan plan = last; // The samples of a pixel go on from where the last round's ended.
    ++plan.index;
    plan.price = history.price();
    plan.brightness = adaptive.brightness();

    SampleShares shares = adaptive.shares(last.allocation, plan.brightness);
    if (!settings.adaptiveSampling) shares.traced.clear();
    if (!settings.specularWalks) std::ranges::fill(shares.inView, 0);
    const double mostSteps = settings.steps.value_or(tuning::kMostRate);
    plan.allocation.advance(
        roundSpp({pixels, adaptive.tracedSpp(), history.seedEfficiency(),
                  history.caustics.photonRate(settings, plan.price),
                  mostSteps / static_cast<double>(settings.chainSteps), !shares.traced.empty()}),
        shares.traced);
    plan.specularWalks.advance(plan.allocation, adaptive.lightsInView(), shares.inView, plan.price);

    // Of direct light, only the sky's is shared.
    const bool reusable = view.maxDepth > 2 || view.scene->lights.sky() >= 0;
    plan.reuse = settings.pathReuse && reusable ? history.reuse.plan(last.index) : ReusePlan{};
    plan.caustics = history.caustics.plan(settings, plan.price, static_cast<double>(pixels),
                                          plan.spp(), adaptive.spp(), rng);
    plan.chains = history.chains.plan(settings, plan.price, static_cast<double>(plan.samples()),
                                      last.isPilot(), plan.brightness.mean() > 0);
    plan.complete(view.scene->lights);
    return plan;
}

} // namespace rjmlt
