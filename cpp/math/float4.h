// Four floats in one vector register. Arithmetic, comparisons and `?:` work lane by lane.
#pragma once

#include <cmath>

namespace rjmlt {

using Float4 = float __attribute__((vector_size(16)));

inline Float4 laneMax(Float4 a, Float4 b) { return a > b ? a : b; }
inline Float4 laneAbs(Float4 a) { return laneMax(a, -a); }
inline Float4 laneSqrt(Float4 a) {
#if defined(__SSE__) && !defined(__clang__) // Recent versions of Clang lack this builtin.
    return __builtin_ia32_sqrtps(a);
#else
    return Float4{std::sqrt(a[0]), std::sqrt(a[1]), std::sqrt(a[2]), std::sqrt(a[3])};
#endif
}

} // namespace rjmlt
