// Four floats in one vector register. Arithmetic, comparisons and `?:` work lane by lane.
#pragma once

#include <cmath>

namespace rjmlt {

using Float4 = float __attribute__((vector_size(16)));

inline Float4 laneMax(Float4 a, Float4 b) { return a > b ? a : b; }
inline Float4 laneMin(Float4 a, Float4 b) { return a < b ? a : b; }
inline Float4 laneAbs(Float4 a) { return laneMax(a, -a); }
/// One bit for each lane of a comparison, with the first lane's lowest.
inline unsigned laneBits(decltype(Float4{} < Float4{}) mask) {
#ifdef __SSE__
    return static_cast<unsigned>(__builtin_ia32_movmskps(__builtin_bit_cast(Float4, mask)));
#else
    return static_cast<unsigned>((mask[0] & 1) | (mask[1] & 2) | (mask[2] & 4) | (mask[3] & 8));
#endif
}
inline Float4 laneSqrt(Float4 a) {
#if defined(__SSE__) && !defined(__clang__) // Recent versions of Clang lack this builtin.
    return __builtin_ia32_sqrtps(a);
#else
    return Float4{std::sqrt(a[0]), std::sqrt(a[1]), std::sqrt(a[2]), std::sqrt(a[3])};
#endif
}

} // namespace rjmlt
