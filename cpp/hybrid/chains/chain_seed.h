// A path whose light is left to the Markov chains, and from which they may start.
#pragma once

#include "film/raster.h"
#include "math/archive.h"
#include "paths/path.h"

namespace rjmlt {

struct ChainSeed {
    /// The light that it adds to the image's sum, over the brightness estimate at `film`.
    double weight = 0;
    uint64_t sample = 0; ///< Its index within its pixel, or the seed of its `SeededBlocks`.
    int x = -1, y = -1;  ///< Its pixel; negative for a bidirectional sample.
    Technique technique;
    Vec2 film;
    /// What it adds per unit of `weight` where no chain runs for it: to its pixel, as the path
    /// tracer would have, or as a splat at `film` if it is bidirectional.
    Rgb color;

    [[nodiscard]] bool bidirectional() const { return x < 0; }
    /// Sets the blocks that its technique reads, from the render's `seed`. No ray is cast.
    void replay(const Raster& raster, uint64_t seed, bool wholeBlocks, PathNumbers& numbers) const;
    void transfer(Archive& archive, const Raster& raster, int maxDepth);
};

/// Writes or reads a film position with its colour.
void transferSplat(Archive& archive, Vec2& film, Rgb& color);

} // namespace rjmlt
