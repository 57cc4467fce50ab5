// Samplers of points on one emitting primitive, as seen from a receiver at `from`. Near primitives
// are sampled by solid angle, and far ones by area, which is cheaper and then as good. All
// densities are by area.
#pragma once

#include <optional>

#include "geometry/geometry.h"
#include "lights/light_bvh.h"

namespace rjmlt {

class TriangleEmitter {
public:
    TriangleEmitter(const Geometry& geometry, uint32_t triangle)
        : geometry_(&geometry), triangle_(triangle), facet_(geometry.facetOf(triangle)) {}

    [[nodiscard]] EmitterBounds bounds() const;
    /// Returns the density.
    double sample(const Vec3& from, Vec2 u, Point& point) const;
    [[nodiscard]] double pdf(const Vec3& from, const Point& point) const;
    [[nodiscard]] Vec2 invert(const Vec3& from, const Point& point) const;

private:
    template <class Use> auto withWarp(const Vec3& from, Use use) const;

    const Geometry* geometry_;
    uint32_t triangle_;
    Facet facet_;
};

/// Two triangles that make a rectangle. Points are drawn in its unit square, each half of which
/// maps to a triangle, so densities are exact even where rounding has bent it.
class RectangleEmitter {
public:
    /// Nothing if the shape is not such a pair.
    static std::optional<RectangleEmitter> of(const Geometry& geometry, const Shape& shape);

    [[nodiscard]] EmitterBounds bounds() const;
    double sample(const Vec3& from, Vec2 u, Point& point) const;
    [[nodiscard]] double pdf(const Vec3& from, const Point& point) const;
    [[nodiscard]] Vec2 invert(const Vec3& from, const Point& point) const;

private:
    struct Half {
        size_t corner = 0;  ///< Which of the triangle's corners is off the diagonal.
        double density = 0; ///< The unit square's area per unit of the triangle's.
    };

    template <class Use> auto withWarp(const Vec3& from, Use use) const;
    [[nodiscard]] Vec2 inSquare(const Point& point) const;

    const Geometry* geometry_ = nullptr;
    const Shape* shape_ = nullptr;
    std::array<Half, 2> halves_;
    Vec3 center_;
    Frame frame_;
    Vec2 halfSize_;
    double radius_ = 0;
};

/// A sphere is sampled within the cone that it fills, if only its near side can light the receiver.
/// Otherwise, and on disks and cylinders, points are uniform in area.
class QuadricEmitter {
public:
    QuadricEmitter(const Geometry& geometry, const Shape& shape)
        : geometry_(&geometry), shape_(&shape), quadric_(&geometry.quadric(shape)) {}

    [[nodiscard]] EmitterBounds bounds() const;
    double sample(const Vec3& from, Vec2 u, Point& point) const;
    [[nodiscard]] double pdf(const Vec3& from, const Point& point) const;
    [[nodiscard]] Vec2 invert(const Vec3& from, const Point& point) const;

private:
    [[nodiscard]] std::optional<UniformCone> visibleCone(const Vec3& from) const;

    const Geometry* geometry_;
    const Shape* shape_;
    const Quadric* quadric_;
};

} // namespace rjmlt
