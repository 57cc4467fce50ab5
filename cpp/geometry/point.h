// A point at which a path can have a vertex (pbrt's `Interaction`), and the shape and surface that
// it refers to.
#pragma once

#include <cstdint>
#include <vector>

#include "geometry/instance.h"
#include "materials/lazy_bsdf.h"
#include "math/box.h"

namespace rjmlt {

struct Medium;

/// What a refracting solid is made of, and how its surface looks against other substances.
struct Substance {
    struct Neighbour {
        int id;
        const Material* material; ///< The surface's, with the index relative to this neighbour's.
        const Medium* medium;
    };

    int id; ///< Equal for surfaces that have the same index, tint and medium behind them.
    std::vector<Neighbour> neighbours;
    /// Its index, if its surface leaves radiance unscaled, and else 1. See `Solids::lampFactor`.
    double unscaledIor = 1;
};

/// A shape's appearance: its material, emission, bump map, and the media on its two sides.
struct Surface {
    /// What a bump map's texels mean.
    enum class BumpKind : uint8_t {
        Slopes,            ///< The differences between neighbouring texels are slopes.
        Heights,           ///< A displacement in units of length, as in pbrt.
        Normals,           ///< A normal in tangent space, with y towards greater v.
        RightHandedNormals ///< The same, with y along the normal times the tangent.
    };

    /// Which rays meet the surface.
    enum class Sides : uint8_t {
        Both,
        Front,  ///< Its back is hidden from the camera, and by a coincident face's front.
        Outline ///< Only camera rays meet it, and only its front.
    };

    const Material* material = nullptr;
    const Texture* emission = nullptr;
    double emissionScale = 1;
    double sinEmissionAngle = 1;
    const Texture* bump = nullptr;
    Vec2 bumpStrength;
    /// If neither is set, a ray keeps its medium.
    const Medium *interior = nullptr, *exterior = nullptr;
    /// See-through layers of this shape that are closer than this count as one.
    double sheetThickness = 0;
    bool emitsBothWays = false;
    BumpKind bumpKind = BumpKind::Slopes;
    float tangentAngle = 0; ///< From dp/du to the tangent, in radians.
    int index = -1;         ///< The shape's value in the pass of shape indices.
    Sides sides = Sides::Both;
    const Substance* substance = nullptr; ///< Set if it bounds one of the `Solids`.
    /// A mesh whose faces stand for a smooth surface: see `Terminator`.
    bool curved = false;

    [[nodiscard]] bool usesMeshColors() const {
        return material->usesMeshColors() || (emission != nullptr && emission->usesMeshColors());
    }
    [[nodiscard]] bool switchesMedium() const {
        return interior != nullptr || exterior != nullptr || substance != nullptr;
    }
};

class VertexAttributes;

struct Shape : Surface {
    /// A quad is a mesh of two triangles, whose points are sampled without a choice between them.
    enum class Kind : uint8_t { Mesh, Quad, Analytic };

    Kind kind = Kind::Mesh;
    bool seeThrough = false, transmits = false, needsUv = false, smoothNormals = false;
    /// Whether its shading frame follows its tangent, for a normal map or an anisotropic material.
    bool needsTangent = false;
    bool colored = false;          ///< One of its textures reads its mesh colours.
    bool detailed = false;         ///< It needs a tangent, or has a bump map or mesh colours.
    bool sided = false;            ///< Its material distinguishes front from back.
    uint32_t first = 0, count = 0; ///< The range of its primitives. If analytic, it has one.
    int light = -1;
    bool mayHide = false; ///< A ray that hits it may have to go on: see `Geometry::shows`.
    uint32_t part = 0;    ///< With a substance, its index among the parts of the `Solids`.
    Box bounds{};         ///< In its group's space, if it is in one.
    const VertexAttributes* attributes = nullptr; ///< A mesh that has any is `detailed`.
    bool vertexTangents = false;                  ///< Its shading frame follows those.

    [[nodiscard]] bool isAnalytic() const { return kind == Kind::Analytic; }
    /// Whether it stops all light.
    [[nodiscard]] bool isWall() const {
        return !seeThrough && !transmits && sides != Sides::Outline;
    }
    [[nodiscard]] bool opaqueEmitter() const { return emission != nullptr && !seeThrough; }
};

struct Point {
    /// `Spot` is the position of a light without extent. A `Distant` point is on the
    /// environment or a directional light, and its `p` is the direction towards it. `Hiding` is
    /// no vertex, but the start of a camera ray that passes through the opaque shapes that emit.
    enum class Kind : uint8_t { Camera, Surface, Medium, Spot, Distant, Hiding };

    TexturePoint texture;
    Vec3 p;
    Vec3 normal; ///< The geometric normal; only on a surface.
    Frame frame; ///< The shading frame. Unless the shape is sided, it faces the incoming ray.
    Vec2 barycentrics;
    double offset = 0; ///< The ray offset: a bound on the rounding error along the normal.
    const Shape* shape = nullptr;
    const Instance* instance = nullptr; ///< The instance, if the shape is one of a group.
    const Material* material = nullptr; ///< Set it with `setMaterial`.
    LazyBsdf lazyBsdf;
    const Medium* medium = nullptr; ///< The medium through which the point was reached.
    uint32_t primitive = 0;
    /// The index of the light that emits here, or -1. For the sky, any of its lights.
    int light = -1;
    Kind kind = Kind::Spot;
    /// Marks a point that is no vertex, but from which a camera ray goes on.
    bool onCameraRay = false;

    /// Whether a ray from here passes through the backs of single-sided faces.
    [[nodiscard]] bool cullsBacks() const {
        return kind == Kind::Camera || kind == Kind::Hiding || onCameraRay;
    }
    [[nodiscard]] bool onSurface() const { return kind == Kind::Surface; }
    /// Whether both lie on one mesh. A solid's shape has a copy for each of its neighbours.
    [[nodiscard]] bool sharesMesh(const Point& other) const {
        return onSurface() && other.onSurface() && instance == other.instance &&
               !shape->isAnalytic() && !other.shape->isAnalytic() &&
               shape->first == other.shape->first;
    }
    /// Whether a connection can end here: the material has a lobe that is not specular.
    [[nodiscard]] bool connectable() const {
        return material != nullptr && material->traits().smooth;
    }
    /// It must have a material. The textures are read at the first call.
    [[nodiscard]] const Bsdf& bsdf() const { return lazyBsdf.get(*material, texture); }
    /// As `bsdf`, but its value may be another point's: see `LazyBsdf::forSampling`.
    [[nodiscard]] const Bsdf& samplingBsdf() const {
        return lazyBsdf.forSampling(*material, texture);
    }
    /// This point's factor in the geometry term: |n . w| on a surface, and one elsewhere.
    [[nodiscard]] double cosine(const Vec3& w) const {
        return onSurface() ? std::abs(dot(normal, w)) : 1;
    }
    [[nodiscard]] const Medium* mediumToward(const Vec3& w) const {
        if (!onSurface() || !shape->switchesMedium()) return medium;
        return dot(normal, w) < 0 ? shape->interior : shape->exterior;
    }
    /// The origin to give Embree for a ray that leaves along `w`: `p`, moved by `distance` along
    /// the normal to the side of `w`.
    [[nodiscard]] Vec3 offsetOrigin(const Vec3& w, double distance) const {
        return onSurface() ? p + normal * std::copysign(distance, dot(normal, w)) : p;
    }

    /// Whatever places the point anew must call this, as it drops the last BSDF.
    void setMaterial(const Material* newMaterial) {
        material = newMaterial;
        lazyBsdf.forget();
    }
    /// Makes this a point that lies on no surface.
    void place(Kind newKind, const Vec3& position, const Medium* around) {
        kind = newKind;
        p = position;
        medium = around;
        offset = 0;
        shape = nullptr;
        setMaterial(nullptr);
        light = -1;
    }
};

} // namespace rjmlt
