#include "hybrid/chains/chain_seed.h"

#include "hybrid/caustics/photon_tracer.h"
#include "mcmc/bootstrap.h"
#include "paths/pixel_sample.h"

namespace rjmlt {

void ChainSeed::replay(const Raster& raster, uint64_t seed, uint64_t photonSeed, bool wholeBlocks,
                       PathNumbers& numbers) const {
    if (bidirectional()) {
        SeededBlocks blocks(sample);
        for (size_t i = 0; std::cmp_less(i, technique.camera); ++i) {
            numbers.camera[i] = blocks.next(Transport::Radiance);
        }
        for (size_t i = 0; std::cmp_less(i, technique.light); ++i) {
            numbers.light[i] = blocks.next(Transport::Importance);
        }
        if (technique.light == 1 && technique.camera > 1) {
            numbers.light[0].set(blocks.lightSample(technique.camera - 1));
        }
        return;
    }
    if (inPixel()) {
        // In the order in which the path tracer asks for them.
        PixelSample::Cache cache;
        PixelSample source =
            PixelSample::interleaved(raster, x, y, seed, sample, wholeBlocks, cache);
        const Subpath camera(Transport::Radiance);
        for (int i = 0; i < technique.camera; ++i) {
            numbers.camera[static_cast<size_t>(i)] = source(camera, i);
            if (i > 0) numbers.light[0].set(source.lightSample(i));
        }
    }
    if (photon == kNoPhoton) return;
    PhotonNumbers source(photonSeed, photon);
    for (size_t i = 0; std::cmp_less(i, technique.light); ++i) numbers.light[i] = source.next();
    if (!inPixel()) numbers.camera[0].set(source.lens(technique.light));
}

void ChainSeed::transfer(Archive& archive, const Raster& raster, int maxDepth) {
    Start start{sample, technique, weight};
    start.transfer(archive, maxDepth);
    int pixel = inPixel() ? 1 + y * raster.width() + x : 0;
    archive.integer(pixel, raster.pixels());
    archive.integer(photon, kNoPhoton);
    transferSplat(archive, film, color);
    *this = {start.weight, start.seed, -1, -1, photon, start.technique, film, color};
    if (pixel > 0) {
        x = (pixel - 1) % raster.width();
        y = (pixel - 1) / raster.width();
    }
    const bool fits =
        photon == kNoPhoton ? technique.light <= 1 : inPixel() == (technique.camera > 1);
    require(fits || bidirectional(), "a seed's technique does not fit its sample");
}

void transferSplat(Archive& archive, Vec2& film, Rgb& color) {
    archive.weight(film.x, kBelowOne);
    archive.weight(film.y, kBelowOne);
    Vec3 channels{color[0], color[1], color[2]};
    for (double* channel : {&channels.x, &channels.y, &channels.z}) {
        archive.weight(*channel, std::numeric_limits<float>::max());
    }
    color = Rgb(channels);
}

} // namespace rjmlt
