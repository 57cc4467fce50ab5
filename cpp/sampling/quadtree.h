// A piecewise-constant density on the unit square, fitted to a set of points by a quadtree (as the
// directional trees of Müller et al. 2017). It is sampled by inverting its CDFs, level by level.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "sampling/distributions.h"

namespace rjmlt {

class Quadtree {
public:
    /// The uniform density.
    Quadtree() = default;
    /// Fits a density to `points`, and mixes it with the share `uniform` of the uniform density, so
    /// that it is nowhere zero.
    Quadtree(std::vector<Vec2> points, double uniform);

    [[nodiscard]] Vec2 sample(Vec2 u) const;
    [[nodiscard]] double pdf(Vec2 p) const;
    [[nodiscard]] Vec2 invert(Vec2 p) const;
    /// The side of the leaf that holds `p`.
    [[nodiscard]] double leafSize(Vec2 p) const;

private:
    /// Quadrant `x + 2 y` is the right half if x is 1, and the upper half if y is 1.
    struct Node {
        std::array<double, 4> probability;
        std::array<uint32_t, 4> child; ///< Zero for a leaf.

        [[nodiscard]] Coin left() const { return {probability[0] + probability[2]}; }
        [[nodiscard]] Coin lower(size_t x) const {
            return {probability[x] / (probability[x] + probability[x + 2])};
        }
    };

    uint32_t build(std::span<Vec2> points, double fittedMass, double uniformMass, int depth);
    template <class Visit> Vec2 descend(Vec2 p, Visit&& visit) const;

    std::vector<Node> nodes_;
};

static_assert(Warp<Quadtree>);

} // namespace rjmlt
