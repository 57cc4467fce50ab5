// A sum of light for each pixel, whose normalisation is left to its owner.
#pragma once

#include <mutex>
#include <span>
#include <vector>

#include "film/pixel_grid.h"
#include "math/archive.h"

namespace rjmlt {

class PixelSums {
public:
    explicit PixelSums(const Raster& raster)
        : tiles_(PixelGrid::tiles(raster)), sums_(raster.pixels()), used_(tiles_.size()) {}

    [[nodiscard]] const Vec3& at(int x, int y) const { return sums_[index(x, y)]; }

    /// Adds one sum to each pixel of a tile, row by row. Any thread may call it.
    void addTile(const PixelGrid::Bounds& tile, std::span<const Vec3> sums) {
        const std::scoped_lock lock(lock_);
        size_t i = 0;
        tile.forEachPixel([&](int x, int y) { add(x, y, sums[i++]); });
    }
    /// Only while no other thread adds.
    void add(int x, int y, const Vec3& light) {
        sums_[index(x, y)] = at(x, y) + light;
        used_[tiles_.cellOfPixel(x, y)] = 1;
    }
    /// Calls `take(x, y, sum)` for each pixel, and clears the sums.
    template <class Take> void drain(Take&& take) {
        for (int y = 0; y < tiles_.raster().height(); ++y) {
            for (int x = 0; x < tiles_.raster().width(); ++x) {
                take(x, y, std::exchange(sums_[index(x, y)], {}));
            }
        }
        std::ranges::fill(used_, 0);
    }

    /// Writes the tiles that have been added to, or adds such tiles.
    void transfer(Archive& archive) {
        for (size_t tile = 0; tile < used_.size(); ++tile) {
            uint8_t used = used_[tile];
            archive.integer(used, 1);
            if (used == 0) continue;
            used_[tile] = 1;
            tiles_.bounds(tile).forEachPixel([&](int x, int y) {
                Vec3& sum = sums_[index(x, y)];
                for (double* channel : {&sum.x, &sum.y, &sum.z}) archive.addSum(*channel);
            });
        }
    }

private:
    [[nodiscard]] size_t index(int x, int y) const {
        return static_cast<size_t>(y) * static_cast<size_t>(tiles_.raster().width()) +
               static_cast<size_t>(x);
    }

    PixelGrid tiles_;
    std::vector<Vec3> sums_;
    std::vector<uint8_t> used_; ///< By tile.
    std::mutex lock_;
};

} // namespace rjmlt
