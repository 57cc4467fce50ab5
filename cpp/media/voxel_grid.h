// A grid of voxels, with lookups and exact integrals along rays.
//
// The integrals are those of regular tracking (Amanatides and Woo 1987; Novak et al. 2018, section
// 3.2). Within a cell, a trilinear field is a cubic along the ray, so each cell's integral has a
// closed form. Unlike delta tracking, this gives free flights a closed density and an inverse.
#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "math/box.h"
#include "math/large_vector.h"

namespace rjmlt {

/// Values with one or three channels, at the integer points of *index space*. A *cell* is the cube
/// from a point to the one that is greater by one in each coordinate. Its values are interpolated
/// from its eight corners, or are all that of its least corner.
class VoxelGrid {
public:
    using Index = std::array<int, 3>;

    /// How far a ray got, and each channel's integral up to there.
    struct Stretch {
        Vec3 integral;
        double distance = 0;
    };

    /// `values` run over the channels fastest, then over x, y and z. The grid ends `margin` short
    /// of the outer faces of its cells, and `toWorld` places what is left as the cube of side one
    /// around the origin.
    VoxelGrid(std::span<const float> values, const Index& size, int channels, bool trilinear,
              double margin, const Transform& toWorld);

    [[nodiscard]] const Box& bounds() const { return bounds_; }
    [[nodiscard]] double peak() const { return peak_; }
    /// The value at `p`, or at the nearest point in index space if `p` is outside.
    [[nodiscard]] Vec3 clampedAt(const Vec3& p) const { return lookUp(toIndex_.point(p)); }
    /// The value at `p`, which is zero outside.
    [[nodiscard]] Vec3 at(const Vec3& p) const;

    /// Integrates `at` along a ray, up to `distance`, which may be infinite. Stops sooner where the
    /// integral of `channel` reaches `limit`, unless that is infinite or NaN.
    [[nodiscard]] Stretch track(const Vec3& origin, const Vec3& w, double distance, int channel,
                                double limit) const;
    [[nodiscard]] Vec3 integral(const Vec3& origin, const Vec3& w, double distance) const {
        return track(origin, w, distance, 0, std::numeric_limits<double>::infinity()).integral;
    }
    /// The distances between which a ray is inside. It misses unless the first is the smaller.
    [[nodiscard]] std::array<double, 2> overlap(const Vec3& origin, const Vec3& w) const;

private:
    /// Rays skip the bricks of 8 x 8 x 8 cells that hold only zeros.
    static constexpr int kBrickSide = 8;

    class Traversal;

    [[nodiscard]] const float* corner(const Index& cell) const {
        return values_.data() +
               (cell[0] * stride_[0] + cell[1] * stride_[1] + cell[2] * stride_[2]);
    }
    [[nodiscard]] size_t brickOf(const Index& cell) const;
    [[nodiscard]] Vec3 lookUp(const Vec3& q) const;
    void findFilledBricks();
    template <size_t Channels, bool Trilinear>
    Stretch integrate(Traversal& ray, double distance, size_t channel, double limit) const;

    LargeVector<float> values_;
    std::vector<uint8_t> filled_; ///< For each brick, whether any value in it is above zero.
    Index cells_{}, bricks_{};
    std::array<ptrdiff_t, 3> stride_{};
    double peak_ = 0;
    int channels_;
    bool trilinear_;
    Transform toIndex_;
    Box extent_; ///< In index space.
    Box bounds_; ///< In world space.
};

} // namespace rjmlt
