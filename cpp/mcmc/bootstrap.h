// The bootstrap: bidirectional samples that estimate the image's brightness, and are resampled in
// proportion to their contribution to give the Markov chains their initial states.
#pragma once

#include <span>
#include <utility>
#include <vector>

#include "film/raster.h"
#include "math/archive.h"
#include "mcmc/sample_sizes.h"
#include "paths/bidirectional.h"

namespace rjmlt {

/// A chain's initial state. The path is stored as the seed of its `SeededBlocks` and its technique.
struct Start {
    uint64_t seed = 0;
    Technique technique;
    double weight = 0; ///< The total importance of the paths among which it was chosen.

    void transfer(Archive& archive, int maxDepth);
};

/// What some bootstrap samples found at one path length: a start, and how its weight is spread.
struct Finding : Start {
    SampleSizes sizes; ///< Of the bidirectional samples that the paths are parts of.

    void transferWithSizes(Archive& archive, int maxDepth) {
        transfer(archive, maxDepth);
        sizes.transfer(archive);
    }
};

/// One thread's bootstrap sampler. A sample connects one pair of subpaths for all lengths, and ends
/// them by Russian roulette, so a high depth limit costs little.
class Bootstrap {
public:
    Bootstrap(const View& view, const Raster& raster) : walker_(view), raster_(&raster) {}

    /// Takes `count` samples, and returns one start for each path length with a nonzero
    /// contribution, chosen in proportion to importance.
    std::vector<Finding> run(uint64_t seed, uint64_t count);

    [[nodiscard]] uint64_t rays() const { return walker_.rays(); }
    [[nodiscard]] uint64_t nonFinite() const { return nonFinite_; }

private:
    Walker walker_;
    const Raster* raster_;
    BidirectionalSample paths_;
    std::vector<std::pair<size_t, double>> found_; ///< One sample's paths: length and importance.
    uint64_t nonFinite_ = 0;
};

/// Systematic resampling: picks `count` indices in proportion to `weights`, at equal steps through
/// their CDF from the offset `u`. They are ordered so that every prefix is also spread evenly.
std::vector<size_t> resample(std::span<const double> weights, uint64_t count, double u);

/// A stride near count / phi (the golden ratio) and coprime to `count`, so that i * stride mod
/// count visits every index once, in a low-discrepancy order.
uint64_t spreadingStride(uint64_t count);

} // namespace rjmlt
