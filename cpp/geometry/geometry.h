// The scene's shapes and their BVH. An instanced group of shapes is a `Geometry` of its own.
//
// Embree traces single rays, and the kernel in `batch/` many at a time. Both work in single
// precision, from a ray origin offset from the surface, and only find which primitive a ray hits.
// The hit point is then recomputed in double precision on the ray without the offset. A segment is
// thus the same line whichever end it is traced from, which inverting a path relies on.
//
// A surface is "see-through" if some light passes straight through it without making a path vertex:
// a medium boundary, an alpha cut-out or a thin sheet. All other surfaces, including refractive
// ones, are "opaque".
//
// Every query ignores hidden surfaces: the parts of a solid's surface that lie in another solid or
// on a wall, and some backs of single-sided faces.
#pragma once

#include <algorithm>
#include <array>
#include <deque>
#include <memory>
#include <mutex>
#include <span>
#include <unordered_map>
#include <vector>

#include "geometry/batch/wide_bvh.h"
#include "geometry/embree.h"
#include "geometry/facet.h"
#include "geometry/shapes/analytic_shape.h"
#include "geometry/solids.h"
#include "geometry/vertex_attributes.h"
#include "math/large_vector.h"
#include "math/prefetch.h"
#include "math/transform.h"

namespace rjmlt {

/// The ray offset, relative to the largest coordinate: 16 times single precision's unit roundoff.
inline constexpr double kRayOffset = 0x1p-20;

/// Surfaces coincide if they are parallel to within the cosine `kParallel`, and no further apart
/// than `kGap` ray offsets. More than one offset is needed so that no surface is both left out and
/// skipped.
inline constexpr double kParallel = 0.99, kGap = 2;
/// How far to look for them, in ray offsets. A larger neighbour can have a larger offset.
inline constexpr double kReach = 32;

template <class Real> struct MeshView {
    std::span<const Real> positions;
    std::span<const uint32_t> indices;
    std::span<const float> normals, uvs; ///< Either may be empty.
    std::span<const float> colors;       ///< RGB for each vertex or triangle, or empty.
    bool colorsPerFace = false;
    VertexAttributes::View attributes{};
};

struct BoundingSphere {
    Vec3 center;
    double radius = 1;
};

/// What Embree intersects as one piece. A shape is made of triangles, or is one analytic primitive.
template <class P>
concept Primitive = requires(const P& primitive, Box box, Vec3 p) {
    { primitive.bounds() } -> std::same_as<Box>;
    // False only if the surface is clear of the box.
    { primitive.mayTouch(box) } -> std::same_as<bool>;
    // The geometric normal at a point that lies on it.
    { primitive.normalAt(p) } -> std::same_as<Vec3>;
    { primitive.enclosure() } -> std::same_as<Enclosure>;
};
static_assert(Primitive<Facet> && Primitive<AnalyticShape>);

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
    void addAnalytic(const Surface& surface, const AnalyticShape& analytic);
    /// One instance for each transform. The group has no instances, and none of its shapes emits.
    void addInstances(std::unique_ptr<Geometry> group, std::span<const Transform> transforms);
    /// Builds the BVH. Nothing is added afterwards.
    void commit(int threads, const embree::Cancelled& cancelled);

    /// Makes `bounds` enclose something that is no shape, but that distant light must reach.
    void extendBounds(const Box& box) {
        box_.include(box);
        findBounds();
    }

    [[nodiscard]] std::deque<Shape>& shapes() { return shapes_; }
    [[nodiscard]] const Solids& solids() const { return solids_; }
    /// The number of stored triangles. A group's count once, however many instances it has.
    [[nodiscard]] size_t triangleCount() const;
    [[nodiscard]] bool anySeeThrough() const { return anySeeThrough_; }
    /// Whether any see-through surface switches media.
    [[nodiscard]] bool anySeeThroughBoundary() const { return anySeeThroughBoundary_; }
    /// Whether any shape is `curved`, here or in a group.
    [[nodiscard]] bool anyCurved() const {
        return anyCurved_ ||
               std::ranges::any_of(groups_, [](const auto& g) { return g->anyCurved_; });
    }
    [[nodiscard]] const BoundingSphere& bounds() const { return bounds_; }
    [[nodiscard]] const AnalyticShape& analytic(const Shape& shape) const {
        return analytics_[shape.first];
    }
    [[nodiscard]] Facet facetOf(uint32_t triangle) const {
        const Triangle& t = triangles_[triangle];
        if (t.prepared != 0) return prepared_[t.shape].facet;
        return {vertices_[t.corners[0]], vertices_[t.corners[1]], vertices_[t.corners[2]],
                *shapeAt_[t.shape]};
    }
    /// Calls `use` with a `Primitive`.
    template <class Use> auto visitPrimitive(bool isAnalytic, uint32_t index, Use use) const {
        return isAnalytic ? use(analytics_[index]) : use(facetOf(index));
    }
    template <class Use> void forEachPrimitive(const Shape& shape, Use use) const {
        for (uint32_t i = 0; i < shape.count; ++i) {
            visitPrimitive(shape.isAnalytic(), shape.first + i, use);
        }
    }

    /// Finds the closest hit from `from` along the unit vector `w`. Returns its distance, or
    /// infinity if there is none. `traced` is its `rayFrom`, if a batch has held that.
    double intersect(const Point& from, const Vec3& w, Point& hit,
                     const BatchRay* traced = nullptr) const;
    /// As `intersect`, but an opaque surface wins over see-through ones that coincide with it.
    double intersectFavoringOpaque(const Point& from, const Vec3& w, Point& hit) const;
    /// As `intersect`, but only for opaque surfaces.
    double intersectOpaque(const Point& from, const Vec3& w, Point& hit) const;
    /// As `intersect`, but only for see-through surfaces between `from` and `to`.
    double intersectSeeThrough(const Point& from, const Point& to, const Vec3& w, Point& hit) const;
    /// Replaces `nearby` with the points of other see-through primitives that lie within `kReach`
    /// of `point` along its normal, as a ray along `w` would find them. `hits` is scratch space.
    void seeThroughNear(const Point& point, const Vec3& w, bool cullsBacks,
                        std::vector<embree::RayHit>& hits, std::vector<Point>& nearby) const;
    /// Replaces `crossings` with those of a ray with the surfaces of solids, hidden or not, in any
    /// order. Some may come twice.
    void crossSolids(const Vec3& origin, const Vec3& w, double distance,
                     std::vector<Solids::Crossing>& crossings) const;
    /// False if no surface that switches media comes near a shape's bounding box. Each primitive
    /// that is tested counts `testsLeft` down, and at zero the answer is true.
    bool mayTouchMediumBoundary(const Shape& shape, size_t& testsLeft) const;
    /// The shadow ray: whether an opaque surface lies between two points. `w` points at `to`.
    /// `traced` is its `shadowRay`, if a batch has held that.
    [[nodiscard]] bool blocked(const Point& from, const Point& to, const Vec3& w,
                               const BatchRay* traced = nullptr) const;
    /// Traces the first `count` rays of a packet, which `ShadowPackets` makes.
    void occluded(embree::RayPacket& packet, size_t count) const {
        if (anyHiddenFromAll_) [[unlikely]] {
            occludedByShown(packet, count);
        } else {
            all_.occluded(packet, count);
        }
    }

    // For batches of rays.

    static embree::Ray rayFrom(const Point& from, const Vec3& w);
    static embree::Ray shadowRay(const Point& from, const Point& to, const Vec3& w);
    /// The tree for a `RayBatch`. The first call builds it.
    [[nodiscard]] const WideBvh& wideBvh(const embree::Cancelled& cancelled) const;
    [[nodiscard]] std::unique_ptr<WideBvh> makeWideBvh(int width,
                                                       const embree::Cancelled& cancelled) const;
    /// Gives a ray its outcome by Embree, which tells neither ties nor see-through surfaces.
    void traceAlone(BatchRay& ray, bool shadow) const;
    /// These start to load what `intersect` will read of a traced ray's hit. The second reads what
    /// the first has loaded.
    void prefetchTriangle(const BatchRay& traced) const {
        if (hitsOwnTriangle(traced)) prefetch(&triangles_[traced.primitive]);
    }
    void prefetchCorners(const BatchRay& traced) const {
        if (!hitsOwnTriangle(traced)) return;
        for (const uint32_t corner : triangles_[traced.primitive].corners) {
            prefetch(&vertices_[corner]);
        }
    }

    /// These two fill in `point`, except for its shading frame and its medium.
    void pointOnTriangle(uint32_t triangle, Vec2 barycentrics, Point& point) const;
    void pointOnAnalytic(uint32_t index, const Vec3& local, Point& point) const;

private:
    friend class Solids;

    /// A precomputed `Facet`, kept for the few large triangles (walls, floors) that take most hits.
    struct Prepared {
        Facet facet;
        Frame frame; ///< The shading frame; valid only if `flat`.
        bool flat;
    };
    struct Triangle {
        uint32_t corners[3];
        uint32_t shape : 31; ///< The shape's index or, if `prepared`, an index into `prepared_`.
        uint32_t prepared : 1;
    };

    struct MeshColors {
        std::vector<float> values;
        size_t firstVertex;
        bool perFace;

        [[nodiscard]] Rgb at(size_t i) const {
            return {values[3 * i], values[3 * i + 1], values[3 * i + 2]};
        }
    };

    Shape& addShape(const Surface& surface, Shape::Kind kind);
    void findBounds();
    void partitionPrimitives();
    void build(const embree::Device& device, const embree::Cancelled& cancelled);
    void precomputeLargestFacets();
    double trace(const embree::Bvh& bvh, const embree::Ray& ray, const Point& from, const Vec3& w,
                 Point& hit) const;
    /// The closest hit on the way to `to` that is not on an opaque emitter.
    double tracePastEmitters(const Point& from, const Point* to, const Vec3& w, uint32_t mask,
                             Point& hit) const;
    [[nodiscard]] bool blockedPastEmitters(const Point& from, const Point& to, const Vec3& w) const;
    double firstHit(const embree::Bvh& bvh, const embree::Ray& ray, const Point& from,
                    const Vec3& w, Point& hit, bool& onEdge) const;
    double resolveEdgeHit(const embree::Bvh& bvh, uint32_t mask, const Point& from, const Vec3& w,
                          double distance, Point& hit) const;
    void pointsNear(const embree::Bvh& bvh, const Point& point, const Vec3& w,
                    std::vector<embree::RayHit>& hits, std::vector<Point>& nearby) const;
    [[nodiscard]] bool meetsShown(const embree::Ray& ray, bool cullsBacks) const;

    /// Completes a hit that a batch has found. False if Embree must trace the ray instead.
    bool completeHit(const BatchRay& traced, const Point& from, const Vec3& w, Point& hit,
                     double& distance) const;
    double retrace(const Point& from, const Vec3& w, Point& hit) const;
    static bool hitsOwnTriangle(const BatchRay& ray) {
        return ray.outcome == BatchRay::Outcome::Hit && ray.instance == embree::kNone &&
               !ray.analytic;
    }

    // These are in geometry_batch.cpp.
    [[nodiscard]] WideBvh::Group asGroup() const;
    static float crossAnalytic(const void* geometry, uint32_t instance, uint32_t index,
                               const embree::Ray& ray);

    // These are in geometry_hidden.cpp.
    /// Whether a camera ray along `w` would pass through a point.
    static bool isCulled(const Point& point, const Vec3& w);
    /// Whether a ray along `w` meets the surface at `hit`. On a solid, it also gives `hit` the
    /// material and the media of that place.
    bool shows(Point& hit, const Vec3& w, bool cullsBacks) const;
    /// Given a ray's closest hit, `known`, returns the closest that is not hidden.
    double skipHidden(const embree::Bvh& bvh, const embree::Ray& ray, embree::RayHit known,
                      const Point& from, const Vec3& w, double distance, Point& hit,
                      bool& onEdge) const;
    void dropHiddenLayers(const Point& point, const Vec3& w, bool cullsBacks,
                          std::vector<Point>& nearby) const;
    void dimIfHidden(Point& point) const;
    /// `blocked`, if the ray is `occluded` by any surface, hidden or not.
    [[nodiscard]] bool blockedByShown(bool occluded, const Point& from, const Point& to,
                                      const Vec3& w) const;
    void occludedByShown(embree::RayPacket& packet, size_t count) const;

    // These are in geometry_points.h and its .cpp.
    struct PrimitiveId {
        const Instance* instance;
        uint32_t index;
        bool isAnalytic;

        /// On a sliver triangle, rounding can exceed the offset. A ray cannot really hit the
        /// triangle that it left, so such a self-intersection is skipped.
        [[nodiscard]] bool isTriangleOf(const Point& point) const {
            return index == point.primitive && !isAnalytic && point.onSurface() &&
                   point.instance == instance && !point.shape->isAnalytic();
        }
    };
    [[nodiscard]] PrimitiveId primitiveOf(const embree::RayHit& found) const;
    double hitPrimitive(const embree::RayHit& found, const PrimitiveId& primitive,
                        const Point& from, const Vec3& w, Point& hit, bool& onEdge) const;
    /// `hitPrimitive`, out of line.
    double hitFound(const embree::RayHit& found, const Point& from, const Vec3& w, Point& hit,
                    bool& onEdge) const;
    /// Sets the mesh colour, and any second uvs and alpha.
    void setMeshColor(Point& point) const;
    /// Sets the mesh colour and the shading frame of a hit on a triangle of a `detailed` shape.
    void shadeDetailed(const Instance* within, const Vec3& w, Point& hit) const;
    void placeOnAnalytic(uint32_t index, const Vec3& local, Point& point) const;
    // These two recompute a hit in this geometry's own space. For a group, that is the object space
    // of the instance `within`.
    double hitTriangle(const embree::RayHit& found, uint32_t triangle, const Instance* within,
                       const Point& from, const Vec3& w, Point& hit, bool& onEdge) const;
    double hitAnalytic(double estimate, uint32_t index, const Instance* within, const Point& from,
                       const Vec3& w, Point& hit) const;
    static double hitInstance(const embree::RayHit& found, uint32_t primitive,
                              const Instance& instance, const Point& from, const Vec3& w,
                              Point& hit, bool& onEdge);

    std::deque<Shape> shapes_;
    std::vector<const Shape*> shapeAt_; ///< Indexes `shapes_` faster than the deque does.
    LargeVector<MeshVertex> vertices_;
    LargeVector<Triangle> triangles_; ///< After `commit`, the see-through ones come last.
    std::vector<Prepared> prepared_;
    std::unordered_map<const Shape*, MeshColors> meshColors_;
    std::deque<VertexAttributes> attributes_;
    std::vector<AnalyticShape> analytics_;     ///< Also with the see-through ones last.
    std::array<uint32_t, 4> firstPrimitive_{}; ///< By `GeometryId`.
    std::vector<std::unique_ptr<Geometry>> groups_;
    std::vector<Instance> instances_;
    embree::Bvh all_, seeThrough_;
    int threads_ = 1; ///< That build the BVHs.
    mutable std::unique_ptr<WideBvh> wideBvh_;
    mutable std::mutex wideBvhLock_;
    bool anyCurved_ = false;
    Box box_;
    BoundingSphere bounds_;
    std::vector<const Shape*> boundaries_; ///< The shapes that switch media, outside groups.
    std::vector<Box> instancedBoundaries_; ///< The instances that hold such shapes.
    bool anySeeThrough_ = false, anySeeThroughBoundary_ = false;
    bool anyMayHide_ = false, anyOutline_ = false;
    bool anyHiddenFromAll_ = false; ///< There are solids or outlines, which hide from any ray.
    Solids solids_;
};

} // namespace rjmlt
