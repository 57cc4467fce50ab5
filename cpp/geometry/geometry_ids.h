// Embree's geometry ids and ray masks. All primitives of one kind share one Embree geometry.
#pragma once

#include <cstdint>

namespace rjmlt {

enum GeometryId : uint8_t {
    OpaqueTriangles,
    SeeThroughTriangles,
    OpaqueAnalytic,
    SeeThroughAnalytic,
    FirstInstance
};

inline constexpr uint32_t kOpaqueMask = 1, kSeeThroughMask = 2;

} // namespace rjmlt
