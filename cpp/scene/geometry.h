// All shapes in one BVH, and instances of groups, which are geometries of their own.
//
// Embree, in single precision and from an origin lifted off the surface, only decides which
// primitive a ray hits. The hit point is then found again on the exact ray, in double precision, so
// that a path is the same line whichever end it is traced from.
#pragma once

#include <array>
#include <deque>
#include <memory>
#include <span>
#include <vector>

#include "math/large_vector.h"
#include "math/transform.h"
#include "scene/embree.h"
#include "scene/facet.h"
#include "scene/quadric.h"

namespace rjmlt {

template <class Real> struct MeshView {
    std::span<const Real> positions;
    std::span<const uint32_t> indices;
    std::span<const float> normals, uvs; ///< Either may be empty.
};

struct BoundingSphere {
    Vec3 center;
    double radius = 1;
};

class Geometry {
public:
    /// Beyond this, Embree's arithmetic overflows.
    static constexpr double kLargestCoordinate = 1e12;

    Geometry() = default;
    Geometry(const Geometry&) = delete;
    Geometry& operator=(const Geometry&) = delete;
    ~Geometry() = default;

    template <class Real>
    void addMesh(const Surface& surface, const MeshView<Real>& mesh, const Transform& transform);
    void addQuad(const Surface& surface, const Transform& transform);
    void addQuadric(const Surface& surface, Quadric quadric);
    /// One instance for each transform. The group has no instances, and none of its shapes emits.
    void addInstances(std::unique_ptr<Geometry> group, std::span<const Transform> transforms);
    /// Builds the BVH. Nothing is added afterwards.
    void commit(int threads, const embree::Cancelled& cancelled);

    [[nodiscard]] std::deque<Shape>& shapes() { return shapes_; }
    /// Those that are stored: a group's count once.
    [[nodiscard]] size_t triangleCount() const;
    [[nodiscard]] bool anySeeThrough() const { return anySeeThrough_; }
    [[nodiscard]] const BoundingSphere& bounds() const { return bounds_; }
    [[nodiscard]] const Quadric& quadric(const Shape& shape) const {
        return quadrics_[shape.first];
    }
    [[nodiscard]] double triangleArea(uint32_t triangle) const { return facetOf(triangle).area; }

    /// The first surface from `from` along the unit vector `w`. Returns its distance, or infinity.
    double intersect(const Point& from, const Vec3& w, Point& hit) const;
    /// As `intersect`, among the surfaces that are not see-through.
    double intersectOpaque(const Point& from, const Vec3& w, Point& hit) const;
    /// As `intersect`, among the see-through surfaces before `to`.
    double intersectSeeThrough(const Point& from, const Point& to, const Vec3& w, Point& hit) const;
    /// Whether a surface that is not see-through lies between two points; `w` leads to `to`.
    [[nodiscard]] bool blocked(const Point& from, const Point& to, const Vec3& w) const;

    /// Sets all but the shading frame and the medium.
    void pointOnTriangle(uint32_t triangle, Vec2 barycentrics, Point& point) const;
    void pointOnQuadric(uint32_t quadric, const Vec3& local, Point& point) const;

private:
    /// A few large triangles, the walls and floors, take most hits. They are worked out in advance.
    struct Prepared {
        Facet facet;
        Frame frame; ///< If it is flat.
        bool flat;
    };
    struct Triangle {
        uint32_t corners[3];
        uint32_t shape : 31; ///< Or, if it is prepared, its index among those.
        uint32_t prepared : 1;
    };

    Shape& addShape(const Surface& surface, Shape::Kind kind);
    void include(const Vec3& p);
    void findBounds();
    void arrange();
    void build(const embree::Device& device, const embree::Cancelled& cancelled);
    void prepareLargest();
    [[nodiscard]] Facet facetOf(uint32_t triangle) const {
        const Triangle& t = triangles_[triangle];
        if (t.prepared != 0) return prepared_[t.shape].facet;
        return {vertices_[t.corners[0]], vertices_[t.corners[1]], vertices_[t.corners[2]],
                *shapeAt_[t.shape]};
    }
    double trace(const embree::Bvh& bvh, const embree::Ray& ray, const Point& from, const Vec3& w,
                 Point& hit) const;
    double firstHit(const embree::Bvh& bvh, const embree::Ray& ray, const Point& from,
                    const Vec3& w, Point& hit, bool& onEdge) const;
    double confirm(const embree::Bvh& bvh, uint32_t mask, const Point& from, const Vec3& w,
                   double distance, Point& hit) const;
    // These two work in this geometry's own space, which is that of `within` if it is a group.
    double hitTriangle(const embree::RayHit& found, uint32_t triangle, const Placement* within,
                       const Point& from, const Vec3& w, Point& hit, bool& onEdge) const;
    double hitQuadric(double estimate, uint32_t index, const Placement* within, const Point& from,
                      const Vec3& w, Point& hit) const;
    static double hitInstance(const embree::RayHit& found, uint32_t primitive,
                              const Placement& placement, const Point& from, const Vec3& w,
                              Point& hit, bool& onEdge);

    std::deque<Shape> shapes_;
    std::vector<const Shape*> shapeAt_; ///< Flat, for the look-up at each hit.
    LargeVector<MeshVertex> vertices_;
    LargeVector<Triangle> triangles_; ///< After `commit`, the see-through ones come last.
    std::vector<Prepared> prepared_;
    std::vector<Quadric> quadrics_;            ///< Also with the see-through ones last.
    std::array<uint32_t, 4> firstPrimitive_{}; ///< Of each of Embree's geometries.
    std::vector<std::unique_ptr<Geometry>> groups_;
    std::vector<Placement> placements_;
    embree::Bvh all_, seeThrough_;
    Vec3 low_{kLargestCoordinate, kLargestCoordinate, kLargestCoordinate}, high_ = -low_;
    BoundingSphere bounds_;
    bool anySeeThrough_ = false;
};

} // namespace rjmlt
