// A path whose light is left to the Markov chains, and from which they may start.
#pragma once

#include "film/raster.h"
#include "math/archive.h"
#include "paths/path.h"

namespace rjmlt {

/// It comes from a pixel's sample, a photon path, a connection of both, or else a bidirectional
/// sample.
struct ChainSeed {
    static constexpr uint32_t kNoPhoton = UINT32_MAX;

    /// The light that it adds to the image's sum, over the brightness estimate at `film`.
    double weight = 0;
    uint64_t sample = 0;         ///< Its index within its pixel, or the seed of its `SeededBlocks`.
    int x = -1, y = -1;          ///< Its pixel, if it has one.
    uint32_t photon = kNoPhoton; ///< The index of its photon path.
    Technique technique;
    Vec2 film;
    /// What it adds per unit of `weight` where no chain runs for it: to its pixel, as the path
    /// tracer would have, or else as a splat at `film`.
    Rgb color{};

    [[nodiscard]] bool inPixel() const { return x >= 0; }
    [[nodiscard]] bool bidirectional() const { return !inPixel() && photon == kNoPhoton; }
    /// The same for the seeds of one sample, whose chains are correlated.
    [[nodiscard]] uint64_t origin() const {
        return streamSeed(inPixel() ? sample : sample + photon, x, y);
    }
    /// Sets the blocks that its technique reads, from the seeds of the render and of the round's
    /// photons. No ray is cast.
    void replay(const Raster& raster, uint64_t seed, uint64_t photonSeed, bool wholeBlocks,
                PathNumbers& numbers) const;
    void transfer(Archive& archive, const Raster& raster, int maxDepth);
};

/// Writes or reads a film position with its colour.
void transferSplat(Archive& archive, Vec2& film, Rgb& color);

} // namespace rjmlt
