// Extra samples for the lights that the camera sees, directly or through specular surfaces, or by
// narrow bounces.
//
// Such light is far brighter than the rest of the image, so the edge of a lamp and its glints in
// glass are the noisiest pixels. A walk that ends at the first wide bounce finds it
// for a few rays. In pixels where that pays, such specular walks are added to the path-traced
// samples, and the light is the mean over both.
#pragma once

#include <span>

#include "hybrid/adaptive/brightness.h"

namespace rjmlt {

/// What has been measured of the lights in view in one cell.
struct CellLightsInView {
    Moments light;
    double shown =
        0; ///< The part of its sum that the brightness estimate lacks: that of specular bounces.
    double samples = 0;  ///< Specular walks and path-traced samples.
    double segments = 0; ///< Of their paths, up to the first wide bounce.

    [[nodiscard]] double mean() const { return samples > 0 ? light.sum / samples : 0; }
    [[nodiscard]] double meanShown() const { return samples > 0 ? shown / samples : 0; }
    /// The sum of the samples' squared deviations from that.
    [[nodiscard]] double deviations() const {
        return std::max(light.squares - light.sum * mean(), 0.0);
    }
    [[nodiscard]] double meanSegments() const { return samples > 0 ? segments / samples : 1; }
    /// Of one specular walk, in rays.
    [[nodiscard]] double cost() const { return 1 + meanSegments(); }

    void add(double specular, double narrow, int pathSegments) {
        light.add(specular + narrow);
        shown += specular;
        samples += 1;
        segments += pathSegments;
    }
    CellLightsInView& operator+=(const CellLightsInView& other) {
        light += other.light;
        shown += other.shown;
        samples += other.samples;
        segments += other.segments;
        return *this;
    }
    void transfer(Archive& archive) {
        light.transfer(archive);
        for (double* count : {&shown, &samples, &segments}) archive.weight(*count);
    }
};

/// Each cell's expected variance per sample, relative to its squared `brightness`.
std::vector<double> variancesInView(const PixelGrid& grid, std::span<const CellLightsInView> cells,
                                    std::span<const double> brightness);

class Allocation;

/// The number of specular walks in each pixel, for one round.
class SpecularWalks {
public:
    /// One in every pixel, with which the pilot looks for lights in view.
    explicit SpecularWalks(const PixelGrid& grid) : before_(grid.size()), counts_(grid.size(), 1) {}

    /// Moves on to the round of `allocation`. `variances` are from `variancesInView`, and `price`
    /// is the relative variance that one ray's worth of path tracing removes.
    void advance(const Allocation& allocation, std::span<const CellLightsInView> cells,
                 std::span<const double> variances, double price);

    /// For each pixel of a cell: the index of this round's first walk, and their number.
    [[nodiscard]] uint64_t before(size_t cell) const { return before_[cell]; }
    [[nodiscard]] uint64_t count(size_t cell) const { return counts_[cell]; }

    void transfer(Archive& archive, uint64_t spp);

private:
    std::vector<uint64_t> before_;
    std::vector<uint32_t> counts_;
};

} // namespace rjmlt
