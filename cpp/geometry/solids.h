// Nested dielectrics: refracting solids that touch, overlap or hold each other.
//
// Space that several solids share belongs to the one of least volume. That is the priority of
// Schmidt and Budge (2002), but no path carries a stack: the solids that hold a point are those
// whose winding number there is positive, and one ray counts them all. A surface is hidden where a
// smaller solid holds either of its sides. Elsewhere its front has the index and the medium of the
// smallest solid that holds that side.
//
// A surface that is too open to enclose anything is a pool's. It holds what lies beneath it, with
// +y up, and yields to every closed solid.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "geometry/point.h"

namespace rjmlt {

class Geometry;

class Solids {
public:
    /// Where a ray crosses the surface of a solid.
    struct Crossing {
        const Shape* shape;
        const Instance* instance;
        double distance;
        bool leaves;
    };

    /// Finds the solids among the shapes that have a `Substance`, in `geometry` and its instances.
    void gather(Geometry& geometry);

    [[nodiscard]] bool empty() const { return solids_.empty(); }
    /// False if `p` is clear of all solids.
    [[nodiscard]] bool mayHold(const Vec3& p) const { return bounds_.overlaps({p, p}); }
    /// Gives a point on a solid the material and the media that its surroundings call for. Returns
    /// false instead if it is hidden.
    bool resolve(Point& point) const;
    /// False if no wall coincides with this point on a solid.
    [[nodiscard]] bool mayTouchWall(const Point& point) const;
    /// A shape of the solid to which `p` belongs, or null.
    [[nodiscard]] const Shape* around(const Vec3& p) const;
    /// Whether `lampFactor` may differ from 1.
    [[nodiscard]] bool anyUnscaled() const {
        return std::ranges::any_of(solids_, [](const Solid& s) { return s.lampFactor != 1; });
    }
    /// Light that leaves a solid by refraction keeps 1 / n^2 of its radiance, and by a hole all. A
    /// solid with holes leaves that factor out, or it would create light. This is the factor's mean
    /// over its surface, to be put on the lamps at `point` instead.
    [[nodiscard]] double lampFactor(const Point& point) const;
    /// The copy of a solid's shape that emits nothing.
    [[nodiscard]] const Shape& dark(const Shape& shape) const { return parts_[shape.part].dark; }

private:
    struct Solid {
        const Shape* shape = nullptr; ///< One of those that bound it.
        Box bounds;
        Box reach;         ///< Encloses it and all the solids that it may meet.
        Box nearWalls;     ///< Encloses the places where it may touch a wall.
        double volume = 0; ///< Infinite for a pool.
        double lampFactor = 1;
        bool alone = true; ///< Whether it meets no other.

        [[nodiscard]] bool isPool() const { return std::isinf(volume); }
    };
    /// One shape of a solid's surface.
    struct Part {
        uint32_t solid = 0;         ///< Among those of its group, if it is in one.
        std::vector<Shape> against; ///< Its copy for each of its substance's neighbours.
        Shape dark;
    };
    /// The smallest solids that hold the two sides of a surface.
    struct Holders {
        const Solid *front = nullptr, *back = nullptr;
    };

    /// Makes the parts of one group's shapes, and returns its solids in its own space.
    std::vector<Solid> joinParts(Geometry& group);
    static double lampFactorOf(const Geometry& group, const Shape& shape);
    [[nodiscard]] const Solid* holder(const Point& point) const;
    void findNeighbours();
    void findWalls();
    [[nodiscard]] const Solid& solidOf(const Shape& shape, const Instance* instance) const;
    [[nodiscard]] Holders holders(const Solid& own, const Vec3& p, const Vec3& normal) const;
    [[nodiscard]] const Solid* poolAbove(const Solid& own, const Vec3& p) const;
    static bool precedes(const Solid* a, const Solid* b);

    const Geometry* geometry_ = nullptr;
    std::vector<Solid> solids_;
    std::vector<Part> parts_;
    std::vector<size_t> firstSolid_; ///< For each instance.
    Box bounds_, pools_;
};

} // namespace rjmlt
