#include "hybrid/unit_output.h"

namespace rjmlt {

void UnitOutput::append(const UnitOutput& other) {
    seeds.insert(seeds.end(), other.seeds.begin(), other.seeds.end());
    brightness.resize(std::max(brightness.size(), other.brightness.size()));
    for (size_t length = 0; length < other.brightness.size(); ++length) {
        brightness[length] += other.brightness[length];
    }
    tallies.add(other.tallies);
    emission.append(other.emission);
    reuse += other.reuse;
    directLight += other.directLight;
    nonFinite += other.nonFinite;
}

void UnitOutput::transfer(Archive& archive, const Raster& raster, const View& view) {
    archive.list(seeds, [&](ChainSeed& seed) { seed.transfer(archive, raster, view.maxDepth); });
    archive.list(brightness, [&](double& sum) { archive.weight(sum); });
    require(std::ssize(brightness) <= view.maxDepth + 1, "a path is too long");
    tallies.transfer(archive);
    emission.transfer(archive, view.scene->lights);
    reuse.transfer(archive);
    directLight.transfer(archive);
    archive.integer(nonFinite);
    archive.list(photons, [&](Photon& photon) { photon.transfer(archive); });
    archive.list(splats,
                 [&](PhotonSplat& splat) { transferSplat(archive, splat.film, splat.color); });
    archive.list(cells, [&](CellOutput& cell) {
        cell.transfer(archive);
        cell.caustics.transfer(archive);
    });
}

} // namespace rjmlt
