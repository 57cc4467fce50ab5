// Gathers the shapes and builds their BVH.
#include <algorithm>

#include "geometry/geometry.h"
#include "geometry/geometry_ids.h"
#include "math/require.h"

namespace rjmlt {
namespace {

constexpr const char* kNoColors = "MeshColors needs a Mesh with colors or face_colors";

void store(const Vec3& v, float* out) {
    for (int i = 0; i < 3; ++i) out[i] = static_cast<float>(v[i]);
}

bool inRange(const Vec3& p) { return isFinite(p) && maxAbs(p) < Geometry::kLargestCoordinate; }

} // namespace

Shape& Geometry::addShape(const Surface& surface, Shape::Kind kind) {
    Shape& shape = shapes_.emplace_back(Shape{surface});
    shapeAt_.push_back(&shape);
    shape.kind = kind;
    shape.seeThrough = surface.material->traits().seeThrough;
    shape.transmits = surface.material->traits().transmits;
    shape.sided = shape.transmits || surface.material->traits().sided;
    shape.needsUv = surface.material->textured() || surface.bump != nullptr ||
                    (surface.emission != nullptr && !surface.emission->isConstant());
    shape.needsTangent =
        surface.material->traits().mapsNormal || surface.material->anisotropic() ||
        (surface.bump != nullptr && surface.bumpKind >= Surface::BumpKind::Normals);
    shape.needsTangent = shape.needsTangent || surface.material->traits().needsHorizons;
    shape.curved = surface.curved && kind == Shape::Kind::Mesh;
    anyCurved_ = anyCurved_ || shape.curved;
    shape.colored = surface.usesMeshColors();
    shape.detailed = shape.needsTangent || shape.colored || surface.bump != nullptr;
    anySeeThrough_ = anySeeThrough_ || shape.seeThrough;
    shape.mayHide = shape.sides != Surface::Sides::Both || shape.substance != nullptr;
    anyMayHide_ = anyMayHide_ || shape.mayHide;
    anyOutline_ = anyOutline_ || shape.sides == Surface::Sides::Outline;
    if (shape.switchesMedium()) {
        boundaries_.push_back(&shape);
        anySeeThroughBoundary_ = anySeeThroughBoundary_ || shape.seeThrough;
    }
    return shape;
}

template <class Real>
void Geometry::addMesh(const Surface& surface, const MeshView<Real>& mesh,
                       const Transform& transform) {
    const size_t count = mesh.positions.size() / 3, base = vertices_.size();
    require(mesh.normals.empty() || mesh.normals.size() == 3 * count, "one normal per vertex");
    require(mesh.uvs.empty() || mesh.uvs.size() == 2 * count, "one uv per vertex");
    require(!surface.usesMeshColors() || !mesh.colors.empty(), kNoColors);
    require(mesh.colors.empty() ||
                mesh.colors.size() == (mesh.colorsPerFace ? mesh.indices.size() : 3 * count),
            "one colour per vertex or triangle");
    require(base + count < embree::kNone &&
                triangles_.size() + mesh.indices.size() / 3 < embree::kNone,
            "the scene has too many vertices or triangles");
    require(std::ranges::all_of(mesh.indices, [&](uint32_t i) { return i < count; }),
            "a triangle's index is out of range");

    const VertexAttributes* attributes =
        mesh.attributes.empty()
            ? nullptr
            : &attributes_.emplace_back(mesh.attributes, base, count, transform);

    const Transform forNormals = transform.forNormals();
    for (size_t i = 0; i < count; ++i) {
        const Real* in = &mesh.positions[3 * i];
        const Vec3 p = transform.point({in[0], in[1], in[2]});
        if (!inRange(p)) require(false, "a vertex is not finite, or lies beyond 1e12");
        MeshVertex& vertex = vertices_.emplace_back();
        store(p, vertex.p);
        if (!mesh.normals.empty()) {
            const float* n = &mesh.normals[3 * i];
            const Vec3 normal = normalize(forNormals.point({n[0], n[1], n[2]}));
            if (isFinite(normal)) store(normal, vertex.n);
        }
        if (!mesh.uvs.empty()) std::copy_n(&mesh.uvs[2 * i], 2, vertex.uv);
    }

    const auto index = static_cast<uint32_t>(shapes_.size());
    Shape& shape = addShape(surface, Shape::Kind::Mesh);
    for (size_t i = 0; i < count; ++i) shape.bounds.include(vertices_[base + i].position());
    if (shape.colored) {
        meshColors_[&shape] = {{mesh.colors.begin(), mesh.colors.end()}, base, mesh.colorsPerFace};
    }
    if (attributes != nullptr) {
        shape.attributes = attributes;
        shape.detailed = true;
        // A height map needs the derivatives of the position itself.
        shape.vertexTangents =
            attributes->hasTangents() && shape.needsTangent &&
            (shape.bump == nullptr || shape.bumpKind >= Surface::BumpKind::Normals);
    }
    shape.smoothNormals = !mesh.normals.empty();
    shape.count = static_cast<uint32_t>(mesh.indices.size() / 3);
    const size_t second = transform.mirrors() ? 2 : 1;
    const auto corner = [&](size_t i) { return static_cast<uint32_t>(base + mesh.indices[i]); };
    for (size_t i = 0; i + 2 < mesh.indices.size(); i += 3) {
        triangles_.push_back(
            {{corner(i), corner(i + second), corner(i + 3 - second)}, index & 0x7fffffffU, 0});
    }
}

template void Geometry::addMesh(const Surface&, const MeshView<float>&, const Transform&);
template void Geometry::addMesh(const Surface&, const MeshView<double>&, const Transform&);

void Geometry::addQuad(const Surface& surface, const Transform& transform) {
    // Each triangle starts at a corner off the diagonal, so that its barycentric coordinates are
    // the quad's own, or their complements.
    static constexpr double kPositions[] = {-.5, 0, -.5, -.5, 0, .5, .5, 0, -.5, .5, 0, .5};
    static constexpr float kUvs[] = {0, 0, 0, 1, 1, 0, 1, 1};
    static constexpr uint32_t kIndices[] = {0, 1, 2, 3, 2, 1};
    addMesh<double>(surface, {kPositions, kIndices, {}, kUvs, {}}, transform);
    shapes_.back().kind = Shape::Kind::Quad;
}

void Geometry::addAnalytic(const Surface& surface, const AnalyticShape& analytic) {
    require(inRange(analytic.placement().center) && analytic.boundingRadius() < kLargestCoordinate,
            "the shape is not finite, or lies beyond 1e12");
    require(!surface.usesMeshColors(), kNoColors);
    analytics_.emplace_back(analytic).shape = static_cast<uint32_t>(shapes_.size());
    Shape& shape = addShape(surface, Shape::Kind::Analytic);
    shape.count = 1;
    shape.bounds = analytic.bounds();
}

void Geometry::addInstances(std::unique_ptr<Geometry> group,
                            std::span<const Transform> transforms) {
    require(instances_.size() + transforms.size() < embree::kNone / 2,
            "the scene has too many instances");
    require(std::ranges::none_of(group->shapes_,
                                 [](const Shape& shape) { return shape.emission != nullptr; }),
            "a shape in a group cannot emit");
    if (group->triangles_.empty() && group->analytics_.empty()) return;
    group->findBounds();
    anySeeThrough_ = anySeeThrough_ || group->anySeeThrough_;
    anySeeThroughBoundary_ = anySeeThroughBoundary_ || group->anySeeThroughBoundary_;
    anyMayHide_ = anyMayHide_ || group->anyMayHide_;
    anyOutline_ = anyOutline_ || group->anyOutline_;
    const Geometry& kept = *groups_.emplace_back(std::move(group));
    for (const Transform& transform : transforms) {
        const Instance instance(kept, transform);
        const Box box = kept.box_.moved(transform);
        // Embree inverts the matrix in single precision, and transforms each ray with the inverse.
        const auto moderate = [](const Transform& t) {
            return inRange(t.magnitudes().vector({1, 1, 1}) * 1e6) && inRange(t.translation);
        };
        require(moderate(transform) && moderate(instance.toGroup) && instance.condition < 1e5,
                "an instance is scaled by more than 1e6 either way, or is all but flat");
        require(inRange(box.low) && inRange(box.high), "an instance lies beyond 1e12");
        box_.include(box);
        if (!kept.boundaries_.empty()) instancedBoundaries_.push_back(box);
        instances_.push_back(instance);
    }
}

size_t Geometry::triangleCount() const {
    size_t count = triangles_.size();
    for (const auto& group : groups_) count += group->triangleCount();
    return count;
}

void Geometry::findBounds() {
    for (const Shape& shape : shapes_) box_.include(shape.bounds);
    if (!box_.empty() && length(box_.halfSize()) > 0) {
        bounds_ = {box_.center(), length(box_.high - box_.low) * 0.5001};
    }
}

bool Geometry::mayTouchMediumBoundary(const Shape& shape, size_t& testsLeft) const {
    const Vec3 center = shape.bounds.center();
    const double slack = 0x1p-16 * (maxAbs(center) + maxAbs(shape.bounds.halfSize()));
    const Vec3 half = shape.bounds.halfSize() + Vec3{slack, slack, slack};
    const Box box = Box::around(center, half);
    const auto outOfTests = [&] {
        if (testsLeft > 0) --testsLeft;
        return testsLeft == 0;
    };

    const auto touches = [&](const auto& primitive) { return primitive.mayTouch(box); };
    const auto touchesShape = [&](const Shape* boundary) {
        if (outOfTests()) return true;
        if (!boundary->bounds.overlaps(box)) return false;
        for (uint32_t i = 0; i < boundary->count; ++i) {
            if (outOfTests() ||
                visitPrimitive(boundary->isAnalytic(), boundary->first + i, touches)) {
                return true;
            }
        }
        return false;
    };
    return std::ranges::any_of(boundaries_, touchesShape) ||
           std::ranges::any_of(instancedBoundaries_, [&](const Box& other) {
               return outOfTests() || other.overlaps(box);
           });
}

void Geometry::precomputeLargestFacets() {
    // Only triangles above this fraction of the total area are precomputed: at most 8192.
    constexpr double kShare = 1.0 / 8192;
    std::vector<float> areas(triangles_.size());
    double total = 0;
    for (uint32_t i = 0; i < areas.size(); ++i) {
        total += areas[i] = static_cast<float>(facetOf(i).area);
    }
    for (uint32_t i = 0; i < areas.size(); ++i) {
        if (areas[i] <= kShare * total) continue;
        const Facet facet = facetOf(i);
        triangles_[i].shape = prepared_.size() & 0x7fffffffU;
        triangles_[i].prepared = 1;
        prepared_.push_back({facet, Frame::around(facet.shadingNormal({})), facet.flat()});
    }
}

/// Puts the see-through primitives after the opaque ones, and updates each shape's `first`.
void Geometry::partitionPrimitives() {
    const auto countOpaque = [&](auto& primitives) {
        const auto opaque = [&](const auto& p) { return !shapeAt_[p.shape]->seeThrough; };
        const size_t rest = std::ranges::stable_partition(primitives, opaque).size();
        for (size_t i = primitives.size(); i-- > 0;) {
            shapes_[primitives[i].shape].first = static_cast<uint32_t>(i);
        }
        return static_cast<uint32_t>(primitives.size() - rest);
    };
    firstPrimitive_[SeeThroughTriangles] = countOpaque(triangles_);
    firstPrimitive_[SeeThroughAnalytic] = countOpaque(analytics_);
}

void Geometry::commit(int threads, const embree::Cancelled& cancelled) {
    threads_ = threads;
    const embree::Device device = embree::newDevice(threads);
    for (const auto& group : groups_) {
        group->anyMayHide_ = anyMayHide_;
        group->partitionPrimitives();
        group->build(device, cancelled);
    }
    partitionPrimitives();
    findBounds();
    precomputeLargestFacets();
    solids_.gather(*this);
    anyHiddenFromAll_ = anyOutline_ || !solids_.empty();
    build(device, cancelled);
}

void Geometry::build(const embree::Device& device, const embree::Cancelled& cancelled) {
    const auto add = [&](embree::Bvh& bvh, bool seeThrough) {
        const auto range = [&](auto& primitives, GeometryId split) {
            const std::span whole(primitives);
            const size_t opaque = firstPrimitive_[split];
            return seeThrough ? whole.subspan(opaque) : whole.first(opaque);
        };
        const auto triangles = range(triangles_, SeeThroughTriangles);
        const uint32_t mask = seeThrough ? kSeeThroughMask : kOpaqueMask;
        bvh.add(embree::Triangles{vertices_.data(), vertices_.size(), sizeof(MeshVertex),
                                  triangles.data(), triangles.size(), sizeof(Triangle)},
                seeThrough ? SeeThroughTriangles : OpaqueTriangles, mask);
        bvh.add(userPrimitivesOf(range(analytics_, SeeThroughAnalytic)),
                seeThrough ? SeeThroughAnalytic : OpaqueAnalytic, mask);
    };
    all_ = embree::Bvh(device, anyMayHide_);
    add(all_, false);
    add(all_, true);
    seeThrough_ = embree::Bvh(device, true);
    add(seeThrough_, true);
    uint32_t id = FirstInstance;
    for (const Instance& instance : instances_) {
        const Geometry& group = *instance.group;
        all_.add(group.all_, instance.toWorld, id);
        if (group.anySeeThrough_) seeThrough_.add(group.seeThrough_, instance.toWorld, id);
        ++id;
    }
    all_.commit(cancelled);
    seeThrough_.commit(cancelled);
}

} // namespace rjmlt
