#include "hybrid/history.h"

namespace rjmlt {
namespace {

/// A path-traced sample holds the light of four techniques, whose summed `variance` was measured.
/// Three have many small terms, whose squares are about their variance. The path tracer has the
/// rest.
void apportion(double variance, Tallies& tallies) {
    constexpr std::array kOthers{Estimator::PathReuse, Estimator::Connections, Estimator::Merging};
    double squares = 0;
    for (const Estimator estimator : kOthers) squares += tallies[estimator].variance;
    tallies[Estimator::PathTracing].variance = std::max(variance - squares, 0.0);
    if (squares <= variance) return;
    for (const Estimator estimator : kOthers) tallies[estimator].variance *= variance / squares;
}

} // namespace

History::History(const Raster& raster, const HybridSettings& settings)
    : adaptive(raster, settings.evenNoise), caustics(adaptive.cells().size()),
      chains(PixelGrid::tiles(raster).size()) {}

void History::addCells(const PixelGrid::Bounds& tile, std::span<const CellOutput> cells) {
    const PixelGrid& grid = adaptive.cells();
    size_t i = 0;
    for (int y = tile.top; y < tile.bottom; y += grid.side()) {
        for (int x = tile.left; x < tile.right && i < cells.size(); x += grid.side(), ++i) {
            adaptive.addCell(grid.cellOfPixel(x, y), cells[i]);
            caustics.addCell(grid.cellOfPixel(x, y), cells[i].caustics);
        }
    }
}

void History::addSplat(const PhotonSplat& splat) {
    const size_t cell = adaptive.cells().cellAt(splat.film);
    const double light = splat.color.mean() * adaptive.cells().raster().coverage(splat.film);
    adaptive.addLight(cell, {light, square(light)});
    caustics.addCell(cell, {.lightTracing = square(light)});
}

void History::addRound(const HybridSettings& settings, const View& view, const RoundPlan& plan,
                       UnitOutput& round, Rng& rng) {
    std::vector<AdaptiveHistory::Light> seeded;
    seeded.reserve(round.seeds.size());
    for (const ChainSeed& seed : round.seeds) {
        seeded.push_back(
            {adaptive.cells().cellAt(seed.film), seed.weight * plan.brightness.at(seed.film)});
    }
    adaptive.addRound(plan.spp(), plan.allocation.spp());
    caustics.addEmission(std::exchange(round.emission, {}), rng);
    if (plan.isPilot()) {
        for (const auto [cell, light] : seeded) adaptive.addLight(cell, {light, square(light)});
        // Bidirectional samples miss the caustics that only merging finds.
        const auto samples = static_cast<double>(plan.chains.bidirectionalSamples);
        for (const auto& [film, light] : caustics.addPreview(view, rng.bits())) {
            adaptive.addLight(adaptive.cells().cellAt(film),
                              {light * samples, square(light * samples)});
        }
        return;
    }

    // The rest is relative to a new estimate, as the round's own may have been far off. The seeds
    // stand in for the chains, which will give the same light with far less noise.
    const BrightnessEstimate estimate = adaptive.brightness(seeded);
    const std::vector<double> brightness = estimate.byCell();
    const auto samples = static_cast<double>(plan.samples());
    Tallies& tallies = round.tallies;
    const auto rays = static_cast<double>(tallies[Estimator::PathTracing].rays +
                                          tallies[Estimator::Connections].rays +
                                          tallies[Estimator::Merging].rays);
    adaptive.measure(plan.allocation, brightness,
                     (rays + round.reuse.cost) / samples + tuning::kShadingCost);
    if (plan.reuse.enabled) reuse.add(round.reuse, samples, price());
    const CellCaustics photons = caustics.addRound(plan.caustics, samples, brightness, tallies);

    SeedSums seeds;
    for (size_t i = 0; i < seeded.size(); ++i) {
        const double light = seeded[i].light / estimate.at(round.seeds[i].film);
        seeds.light.add(light);
        seeds.plannedSquares += square(round.seeds[i].weight);
        if (round.seeds[i].bidirectional()) seeds.bidirectional += light;
    }
    chains.addSeeds(settings, seeds, round.directLight, samples, price());

    apportion(adaptive.efficiency().variance * samples, tallies);
    tallies[Estimator::LightTracing].variance = photons.lightTracing;
    tallies[Estimator::LightsInView].variance =
        adaptive.varianceInView(plan.allocation, plan.specularWalks, brightness) * samples;
}

void History::addChains(const RoundPlan& plan, const ChainRecord& record, double stepWeight) {
    if (plan.isPilot()) return;
    chains.addChains(record, stepWeight, static_cast<double>(plan.samples()));
    // For the brightness estimate, a run of correlated steps counts as one sample.
    const double correlation = chains.efficiency().correlation;
    const std::vector<double> planned = plan.brightness.byCell();
    for (size_t cell = 0; cell < planned.size(); ++cell) {
        if (record.steps(cell) == 0) continue;
        const double step = stepWeight * planned[cell], light = step * record.steps(cell);
        adaptive.addLight(cell, {light, light * step * correlation});
    }
}

double History::price() const {
    if (adaptive.tracedSpp() == 0) return tuning::kTypicalPrice;
    constexpr double kLargestVariance = 1e6; // Keeps what follows from it finite.
    // More samples also give more seeds.
    const double variance = adaptive.efficiency().variance + chains.sharedSeedVariance();
    return std::fmin(std::fmax(variance, tuning::kLeastVariance), kLargestVariance) /
           std::fmax(adaptive.efficiency().cost, 1.0);
}

double History::seedEfficiency() const {
    return chains.seedEfficiency(std::max(adaptive.efficiency().variance, tuning::kLeastVariance),
                                 price());
}

void History::transfer(Archive& archive, const HybridSettings& settings, const Lights& lights) {
    bool present = adaptive.spp() > 0 || adaptive.tracedSpp() > 0;
    archive.flag(present);
    if (!present) return;
    adaptive.transfer(archive);
    reuse.transfer(archive);
    caustics.transfer(archive, lights);
    chains.transfer(archive, settings);
}

} // namespace rjmlt
