// A place where a path can have a vertex, and what is there.
#pragma once

#include <cstdint>

#include "scattering/material.h"
#include "scene/placement.h"

namespace rjmlt {

/// A homogeneous medium. Coefficients are per unit length.
struct Medium {
    Vec3 sigmaT;
    Vec3 sampled; ///< The rates at which distances are drawn: zero if nothing scatters.
    Rgb sigmaS;
    const Material* phase = nullptr;
};

/// What covers a shape.
struct Surface {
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
    /// The bump map holds lengths, rather than slopes across its texels.
    bool bumpIsHeight = false;

    [[nodiscard]] bool switchesMedium() const { return interior != nullptr || exterior != nullptr; }
};

struct Shape : Surface {
    enum class Kind : uint8_t { Mesh, Quad, Quadric };

    Kind kind = Kind::Mesh;
    bool seeThrough = false, transmits = false, needsUv = false, smoothNormals = false;
    bool sided = false;            ///< Its material tells front from back.
    uint32_t first = 0, count = 0; ///< Its triangles, or its quadric.
    int light = -1;
};

struct Point {
    /// A distant point lies in the direction `p`; a spot is a light without extent.
    enum class Kind : uint8_t { Camera, Surface, Medium, Spot, Distant };

    TexturePoint texture;
    Vec3 p;
    Vec3 normal; ///< The geometric one, on a surface.
    Frame frame; ///< The shading frame. Unless the shape is sided, it faces the side of arrival.
    Vec2 barycentrics;
    double offset = 0; ///< How far off the surface a ray must start, to clear rounding error.
    const Shape* shape = nullptr;
    const Placement* placement = nullptr; ///< The instance, if the shape is one of a group.
    const Material* material = nullptr;
    const Medium* medium = nullptr; ///< The one through which the point was reached.
    uint32_t primitive = 0;
    int light = -1; ///< Which light emits here; for the sky, any one that does.
    Kind kind = Kind::Camera;

    [[nodiscard]] bool onSurface() const { return kind == Kind::Surface; }
    /// Whether light can scatter here into a direction that a connection dictates.
    [[nodiscard]] bool connectable() const {
        return material != nullptr && material->traits().smooth;
    }
    /// The factor by which a solid-angle density along `w` becomes an area density, distance aside.
    [[nodiscard]] double cosine(const Vec3& w) const {
        return onSurface() ? std::abs(dot(normal, w)) : 1;
    }
    [[nodiscard]] const Medium* mediumToward(const Vec3& w) const {
        if (!onSurface() || !shape->switchesMedium()) return medium;
        return dot(normal, w) < 0 ? shape->interior : shape->exterior;
    }
    /// Where a ray that leaves along `w` starts, as far as Embree is concerned.
    [[nodiscard]] Vec3 clearedToward(const Vec3& w, double distance) const {
        return onSurface() ? p + normal * std::copysign(distance, dot(normal, w)) : p;
    }

    /// Makes this a point that lies on no surface.
    void place(Kind newKind, const Vec3& position, const Medium* around) {
        kind = newKind;
        p = position;
        medium = around;
        offset = 0;
        shape = nullptr;
        material = nullptr;
        light = -1;
    }
};

} // namespace rjmlt
