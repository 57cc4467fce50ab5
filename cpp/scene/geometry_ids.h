// How the shapes are grouped inside Embree.
#pragma once

#include <cstdint>

namespace rjmlt {

enum GeometryId : uint8_t {
    OpaqueTriangles,
    SeeThroughTriangles,
    OpaqueQuadrics,
    SeeThroughQuadrics,
    FirstPlacement
};

inline constexpr uint32_t kOpaqueMask = 1, kSeeThroughMask = 2;

} // namespace rjmlt
