#include "hybrid/plan.h"

namespace rjmlt {

RoundPlan::RoundPlan(const Raster& raster)
    : tiles(PixelGrid::tiles(raster)), allocation(raster), specularWalks(allocation.grid()),
      bidirectionalSamples(512 + raster.pixels() / 128), brightness(allocation.grid()),
      thresholds(tiles.size()) {}

double RoundPlan::spp() const {
    return static_cast<double>(isPilot() ? bidirectionalSamples : samples()) /
           static_cast<double>(tiles.raster().pixels());
}

PixelGrid RoundPlan::cameraTiles() const {
    if (!reuses) return tiles;
    const int side = allocation.grid().side();
    const auto margin = [&](uint64_t turn) {
        return std::array{0, 8, 4, 12}[turn % 4] / side * side;
    };
    return PixelGrid::tiles(tiles.raster(), margin(index), margin(index + index / 4));
}

double RoundPlan::bidirectionalDensity() const {
    const Vec2 window = tiles.raster().window().size;
    return static_cast<double>(bidirectionalSamples) / (spp() * window.x * window.y);
}

void RoundPlan::fitEmissionGuide(const Lights& lights) {
    emissionGuide = emission.empty() ? nullptr : std::make_unique<EmissionGuide>(lights, emission);
}

View RoundPlan::view(View base) const {
    base.directLightSampling = true;
    base.emissionGuide = emissionGuide.get();
    return base;
}

void RoundPlan::transfer(Archive& archive, const Lights& lights) {
    const uint64_t pixels = tiles.raster().pixels();
    archive.integer(index);
    allocation.transfer(archive, std::max<uint64_t>(kMostSamples / pixels, 1));
    specularWalks.transfer(archive, allocation.spp());
    archive.integer(bidirectionalSamples, 4 * std::max(kMostSamples, pixels));
    require(bidirectionalSamples > 0, "a round has no bidirectional samples");
    archive.integer(photonPaths, kMostPhotonPaths);
    brightness.transfer(archive);
    for (double& value : thresholds) archive.weight(value);
    archive.flag(fixedThreshold);
    archive.weight(thresholdOffset);
    archive.weight(directOffset);
    archive.flag(reuses);
    archive.weight(glossyReuseGain, kGlossyReuseGain);
    archive.weight(skyShare, 1);
    archive.weight(mergeWeight);
    archive.weight(price);
    require(price > 0, "the price of a ray is zero");
    caustics.transfer(archive);
    for (double* radius : {&radii.surface, &radii.medium}) archive.weight(*radius, 1e3);
    transferEmission(archive, emission, lights);
    if (archive.reading()) fitEmissionGuide(lights);
}

} // namespace rjmlt
