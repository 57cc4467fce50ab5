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

/// Points that are uniform in the area of an analytic shape.
class AnalyticEmitter {
public:
    AnalyticEmitter(const Geometry& geometry, const Shape& shape)
        : geometry_(&geometry), shape_(&shape), analytic_(&geometry.analytic(shape)) {}

    [[nodiscard]] EmitterBounds bounds() const;
    double sample(const Vec3& from, Vec2 u, Point& point) const;
    [[nodiscard]] double pdf(const Vec3& from, const Point& point) const;
    [[nodiscard]] Vec2 invert(const Vec3& from, const Point& point) const;

private:
    friend class SphereEmitter;

    const Geometry* geometry_;
    const Shape* shape_;
    const AnalyticShape* analytic_;
};

/// From outside, a sphere is sampled within the cone that it fills.
class SphereEmitter {
public:
    /// Nothing unless the shape is a sphere whose far side cannot light a receiver outside it.
    static std::optional<SphereEmitter> of(const Geometry& geometry, const Shape& shape);

    [[nodiscard]] EmitterBounds bounds() const { return whole_.bounds(); }
    double sample(const Vec3& from, Vec2 u, Point& point) const;
    [[nodiscard]] double pdf(const Vec3& from, const Point& point) const;
    [[nodiscard]] Vec2 invert(const Vec3& from, const Point& point) const;

private:
    explicit SphereEmitter(const AnalyticEmitter& whole)
        : whole_(whole), at_(whole.analytic_->placement()),
          radius_(whole.analytic_->boundingRadius()) {}

    [[nodiscard]] std::optional<UniformCone> visibleCone(const Vec3& from) const;

    AnalyticEmitter whole_;
    AnalyticShape::Placement at_;
    double radius_;
};

} // namespace rjmlt
