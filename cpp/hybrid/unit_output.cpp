#include "hybrid/unit_output.h"

namespace rjmlt {

void UnitOutput::append(const UnitOutput& other) {
    const auto extend = [](auto& list, const auto& more) {
        list.insert(list.end(), more.begin(), more.end());
    };
    extend(seeds, other.seeds);
    extend(emission, other.emission);
    extend(proposedEmission, other.proposedEmission);
    for (size_t length = 0; length < other.brightness.size(); ++length) {
        addBrightness(static_cast<int>(length), other.brightness[length]);
    }
    reuse += other.reuse;
    glossyReuse += other.glossyReuse;
    skyLight += other.skyLight;
    commonDirectLight += other.commonDirectLight;
    rareDirectLight += other.rareDirectLight;
    pathTracerCost += other.pathTracerCost;
    rays += other.rays;
    photonRays += other.photonRays;
    nonFinite += other.nonFinite;
}

void UnitOutput::transfer(Archive& archive, const Raster& raster, const View& view) {
    archive.list(seeds, [&](ChainSeed& seed) { seed.transfer(archive, raster, view.maxDepth); });
    reuse.transfer(archive);
    glossyReuse.transfer(archive);
    transferEmission(archive, emission, view.scene->lights);
    transferEmission(archive, proposedEmission, view.scene->lights);
    archive.list(brightness, [&](double& sum) { archive.weight(sum); });
    require(std::ssize(brightness) <= view.maxDepth + 1, "a path is too long");
    for (double* sum : {&skyLight, &commonDirectLight, &rareDirectLight, &pathTracerCost}) {
        archive.weight(*sum);
    }
    for (uint64_t* count : {&rays, &photonRays, &nonFinite}) {
        archive.integer(*count);
    }
    archive.list(photons, [&](Photon& photon) { photon.transfer(archive); });
    archive.list(splats,
                 [&](PhotonSplat& splat) { transferSplat(archive, splat.film, splat.color); });
    archive.list(cells, [&](CellOutput& cell) {
        cell.samples.transfer(archive);
        cell.lightsInView.transfer(archive);
        cell.light.transfer(archive);
        cell.photons.transfer(archive);
    });
}

} // namespace rjmlt
