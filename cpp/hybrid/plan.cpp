#include "hybrid/plan.h"

namespace rjmlt {

RoundPlan::RoundPlan(const Raster& raster)
    : tiles(PixelGrid::tiles(raster)), allocation(raster), specularWalks(allocation.grid()),
      brightness(allocation.grid()), chains{.thresholds = std::vector<double>(tiles.size())} {
    // As many as the preview has camera paths, and those of a first round of two samples per pixel.
    chains.bidirectionalSamples =
        tuning::kPreviewSamples +
        static_cast<uint64_t>(2 * tuning::kLeastRate * static_cast<double>(raster.pixels()));
    bidirectionalRate = perSample(chains.bidirectionalSamples);
}

double RoundPlan::spp() const {
    return static_cast<double>(isPilot() ? chains.bidirectionalSamples : samples()) /
           static_cast<double>(tiles.raster().pixels());
}

PixelGrid RoundPlan::cameraTiles() const {
    if (!reuse.enabled) return tiles;
    const int side = allocation.grid().side();
    const auto margin = [&](uint64_t turn) {
        return std::array{0, 8, 4, 12}[turn % 4] / side * side;
    };
    return PixelGrid::tiles(tiles.raster(), margin(index), margin(index + index / 4));
}

double RoundPlan::perSample(uint64_t count) const {
    const Vec2 window = tiles.raster().window().size;
    return static_cast<double>(count) / (spp() * window.x * window.y);
}

PhotonCounts RoundPlan::photonCounts(const Camera& camera) const {
    const double pixel = camera.pixelWidth();
    const auto paths = static_cast<double>(caustics.photonPaths);
    return {caustics.lightTracing ? perSample(caustics.photonPaths) : 0,
            caustics.connections * paths,
            caustics.merging ? paths : 0,
            {caustics.radii.surface * pixel, caustics.radii.medium * pixel},
            chains.bidirectionalSamples == 0,
            PhotonCounts::connectionRadiusFor(camera)};
}

View RoundPlan::view(View base) const {
    base.directLightSampling = true;
    base.emissionGuide = emissionGuide.get();
    return base;
}

void RoundPlan::complete(const Lights& lights) {
    bidirectionalRate = perSample(chains.bidirectionalSamples);
    emissionGuide = caustics.emission.empty()
                        ? nullptr
                        : std::make_shared<EmissionGuide>(lights, caustics.emission);
}

void RoundPlan::transfer(Archive& archive, const Lights& lights) {
    const uint64_t pixels = tiles.raster().pixels();
    archive.integer(index);
    archive.weight(price);
    require(price > 0, "the price of a ray is zero");
    allocation.transfer(archive, std::max<uint64_t>(kMostSamples / pixels, 1));
    specularWalks.transfer(archive, allocation.spp());
    brightness.transfer(archive);
    reuse.transfer(archive);
    caustics.transfer(archive, lights);
    chains.transfer(archive, 4 * std::max(kMostSamples, pixels));
    require(!isPilot() || (chains.bidirectionalSamples > 0 && caustics.photonPaths == 0),
            "the pilot has the wrong samples");
    if (archive.reading()) complete(lights);
}

} // namespace rjmlt
