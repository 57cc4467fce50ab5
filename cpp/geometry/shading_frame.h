// The shading frame of a surface with a bump map, a normal map or an anisotropic material.
#pragma once

#include <array>

#include "geometry/point.h"

namespace rjmlt {

/// `normal` is the shading normal before any map, and `tangents` are dp/du and dp/dv. In an
/// instance, they are in the object space of `within`. So is the result, unless the shape
/// `needsTangent`: then it is in world space, and its x axis follows the tangent. If the
/// material `mapsNormal`, the result is the frame before the map, and `point` gets the mapped
/// normal. If it `needsHorizons`, `point` gets those.
Frame shadingFrame(Point& point, const Instance* within, const Vec3& normal,
                   const std::array<Vec3, 2>& tangents);

} // namespace rjmlt
