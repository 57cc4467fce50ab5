// Adaptive sampling: how many of a round's path-traced samples each pixel gets.
//
// A pixel's samples are averaged within the round, and the round has the same weight in every
// pixel. That weight is fixed before any sample is taken, so adapting the counts adds no bias.
#pragma once

#include <span>

#include "hybrid/adaptive/brightness.h"

namespace rjmlt {

/// The relative variance and the cost in rays of one path-traced sample, averaged over the image.
struct Efficiency {
    double variance = 0, cost = 0;
};

class Allocation {
public:
    /// Pixels share a cell only in images so large that one cell each would take too much memory.
    static PixelGrid gridFor(const Raster& raster);

    /// No samples.
    explicit Allocation(const Raster& raster);

    /// Moves on to the next round, with a mean of `spp` samples for each pixel, and at least one.
    /// The counts are in proportion to `shares`, or equal if that is empty.
    void advance(uint64_t spp, std::span<const double> shares);

    [[nodiscard]] const PixelGrid& grid() const { return grid_; }
    [[nodiscard]] uint64_t spp() const { return spp_; }
    /// For each pixel of a cell: the samples in earlier rounds, and in this one.
    [[nodiscard]] uint64_t before(size_t cell) const { return before_[cell]; }
    [[nodiscard]] uint64_t count(size_t cell) const { return counts_[cell]; }
    /// A cell's count over the mean.
    [[nodiscard]] double rate(size_t cell) const { return counts_[cell] * inverseSpp_; }
    /// The density of samples at a film position, relative to `spp` in every pixel: the sum of rate
    /// times filter weight over the pixels around it.
    [[nodiscard]] double density(Vec2 film) const;

    void transfer(Archive& archive, uint64_t mostSpp);

private:
    PixelGrid grid_;
    uint64_t spp_ = 0;
    double inverseSpp_ = 0;
    std::vector<uint64_t> before_;
    std::vector<uint32_t> counts_;
};

/// Each cell's variance per sample, relative to its squared `brightness`. `samples` are those of
/// all rounds up to that of `allocation`.
std::vector<double> relativeVariances(const Allocation& allocation,
                                      std::span<const Moments> samples,
                                      std::span<const double> brightness);

/// The variances that cells can be expected to have in their next samples, from the noisy
/// `measured` ones of `spp` samples per pixel.
std::vector<double> pooledVariances(const PixelGrid& grid, const std::vector<double>& measured,
                                    double spp);

} // namespace rjmlt
