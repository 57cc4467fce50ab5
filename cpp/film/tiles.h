// The accumulation buffer for samples that are taken per pixel, rather than splatted.
#pragma once

#include <array>
#include <mutex>
#include <span>
#include <vector>

#include "film/raster.h"
#include "math/archive.h"

namespace rjmlt {

/// Each tile counts its own samples, so the image is correctly normalised even if a pass stops
/// halfway. Any thread may call `add`.
class Tiles {
public:
    static constexpr int kSide = 16;
    using Sums = std::array<Vec3, static_cast<size_t>(kSide) * kSide>; ///< Row by row, packed.

    /// A work unit: a range of sample indices for every pixel of one tile.
    struct Unit {
        size_t tile;
        int left, top, width, height;
        uint64_t firstSample, samples; ///< Per pixel.

        [[nodiscard]] uint64_t totalSamples() const {
            return samples * static_cast<uint64_t>(width * height);
        }
    };

    explicit Tiles(const Raster& raster);

    [[nodiscard]] size_t count() const { return counts_.size(); }
    [[nodiscard]] Unit unit(size_t tile, uint64_t firstSample, uint64_t samples) const;
    /// The most samples per pixel in one unit. It keeps a unit to a fraction of a second, so that a
    /// render stops promptly.
    [[nodiscard]] uint64_t deepestUnit() const { return 2048 / unit(0, 0, 1).totalSamples(); }
    /// How many units it takes to give every pixel that many samples.
    [[nodiscard]] size_t units(uint64_t samples) const {
        return (samples + deepestUnit() - 1) / deepestUnit() * count();
    }

    void add(const Unit& unit, const Sums& sums);
    /// Adds `other`'s samples to these, and clears it.
    void absorb(Tiles& other);
    /// Adds `scale` times each pixel's mean to an RGB image.
    void develop(std::span<float> image, double scale) const;
    /// Writes the tiles that have samples, or reads such tiles and adds them.
    void transfer(Archive& archive);

private:
    int width_, height_, columns_;
    std::vector<Vec3> sums_;
    std::vector<uint64_t> counts_;
    std::array<std::mutex, 64> locks_;
};

} // namespace rjmlt
