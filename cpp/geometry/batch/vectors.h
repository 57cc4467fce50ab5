// The vector operations of the traversal kernel, for RJMLT_WIDTH lanes: 16 with AVX-512, 8 with
// AVX2, and 4 on any processor. Only `traverse.cpp` includes this.
#pragma once

#include <cstdint>

#ifdef __SSE__
#include <immintrin.h>
#endif

#include "math/float4.h"

#ifndef RJMLT_WIDTH
#define RJMLT_WIDTH 4
#endif

// NOLINTBEGIN(portability-simd-intrinsics, misc-anonymous-namespace-in-header)
namespace rjmlt::wide {
namespace {

constexpr int kWidth = RJMLT_WIDTH;

using Int4 = int __attribute__((vector_size(16)));
/// One lane for each child of a node.
using Floats = float __attribute__((vector_size(4 * kWidth)));
using Ints = int __attribute__((vector_size(4 * kWidth)));
/// One lane for each triangle of a leaf.
using LeafFloats = float __attribute__((vector_size(kWidth == 4 ? 16 : 32)));
using LeafInts = int __attribute__((vector_size(kWidth == 4 ? 16 : 32)));

template <class Vector> Vector load(const void* from) {
    Vector vector;
    __builtin_memcpy(&vector, from, sizeof vector);
    return vector;
}
template <class Vector> void store(void* to, Vector vector) {
    __builtin_memcpy(to, &vector, sizeof vector);
}

/// These two give `b` if either is NaN.
template <class T> T larger(T a, T b) { return a > b ? a : b; }
template <class T> T smaller(T a, T b) { return a < b ? a : b; }

/// The sign of each lane, with the first lane's in the lowest bit.
inline unsigned bitsOf(Int4 signs) {
#ifdef __SSE__
    return static_cast<unsigned>(_mm_movemask_ps(__builtin_bit_cast(__m128, signs)));
#else
    const Int4 bits = (signs < 0) & Int4{1, 2, 4, 8};
    return static_cast<unsigned>(bits[0] + bits[1] + bits[2] + bits[3]);
#endif
}

/// The least of the lanes, in each.
inline Int4 leastOf(Int4 v) {
    v = smaller(v, __builtin_shufflevector(v, v, 2, 3, 0, 1));
    return smaller(v, __builtin_shufflevector(v, v, 1, 0, 3, 2));
}

#if RJMLT_WIDTH == 4

constexpr LeafInts kLeafLanes{0, 1, 2, 3};

inline unsigned countOf(unsigned bits) {
    return static_cast<unsigned>(0x4332'3221'3221'2110ULL >> 4 * bits) & 7U;
}
inline unsigned atMost(Floats a, Floats b) { return bitsOf(a <= b); }
inline Ints nibblesOf(uint32_t word) {
    const auto at = [&](unsigned shift) { return static_cast<int>(word >> shift & 3U); };
    return Ints{at(0), at(4), at(8), at(12)};
}
template <class Vector> Vector permuted(Vector v, Int4 lanes) {
    return Vector{v[lanes[0]], v[lanes[1]], v[lanes[2]], v[lanes[3]]};
}
/// Stores the lanes whose bits are set one after another. It may overwrite `kWidth` entries.
template <class T, class Vector> void storePacked(T* to, Vector v, unsigned bits) {
#pragma GCC unroll 4
    for (unsigned lane = 0; lane < 4; ++lane) {
        store(to, v[lane]);
        to += bits >> lane & 1U;
    }
}

#else

constexpr LeafInts kLeafLanes{0, 1, 2, 3, 4, 5, 6, 7};

inline unsigned countOf(unsigned bits) { return static_cast<unsigned>(__builtin_popcount(bits)); }
inline unsigned bitsOf(LeafInts signs) {
    return static_cast<unsigned>(_mm256_movemask_ps(__builtin_bit_cast(__m256, signs)));
}
inline Float4 permuted(Float4 v, Int4 lanes) {
    return _mm_permutevar_ps(v, __builtin_bit_cast(__m128i, lanes));
}
inline LeafInts leastOf(LeafInts v) {
    v = smaller(v, __builtin_shufflevector(v, v, 4, 5, 6, 7, 0, 1, 2, 3));
    v = smaller(v, __builtin_shufflevector(v, v, 2, 3, 0, 1, 6, 7, 4, 5));
    return smaller(v, __builtin_shufflevector(v, v, 1, 0, 3, 2, 5, 4, 7, 6));
}

#endif
#if RJMLT_WIDTH == 8

inline unsigned atMost(Floats a, Floats b) { return bitsOf(a <= b); }
/// The higher bits of each lane are left, as `permuted` ignores them.
inline Ints nibblesOf(uint32_t word) {
    return (Ints{} + static_cast<int>(word)) >> Ints{0, 4, 8, 12, 16, 20, 24, 28};
}
template <class Vector> Vector permuted(Vector v, Ints lanes) {
    return __builtin_bit_cast(Vector, _mm256_permutevar8x32_ps(__builtin_bit_cast(__m256, v),
                                                               __builtin_bit_cast(__m256i, lanes)));
}

/// For each set of lanes, their indices in turn, four bits each.
struct Packings {
    uint32_t nibbles[256]{};

    constexpr Packings() {
        for (unsigned bits = 0; bits < 256; ++bits) {
            for (unsigned lane = 8; lane-- > 0;) {
                if ((bits >> lane & 1U) != 0) nibbles[bits] = nibbles[bits] << 4U | lane;
            }
        }
    }
};
constexpr Packings kPackings;

template <class Vector> void storePacked(void* to, Vector v, unsigned bits) {
    store(to, permuted(v, nibblesOf(kPackings.nibbles[bits])));
}

#elif RJMLT_WIDTH == 16

inline unsigned atMost(Floats a, Floats b) { return _mm512_cmp_ps_mask(a, b, _CMP_LE_OQ); }
inline Ints nibblesOf(uint64_t word) {
    return __builtin_bit_cast(Ints, _mm512_set1_epi64(static_cast<long long>(word))) >>
           Ints{0, 0, 4, 4, 8, 8, 12, 12, 16, 16, 20, 20, 24, 24, 28, 28};
}
template <class Vector> Vector permuted(Vector v, Ints lanes) {
    const auto floats = __builtin_bit_cast(__m512, v);
    return __builtin_bit_cast(
        Vector,
        _mm512_mask_permutexvar_ps(floats, 0xffff, __builtin_bit_cast(__m512i, lanes), floats));
}
template <class Vector> void storePacked(void* to, Vector v, unsigned bits) {
    const auto floats = __builtin_bit_cast(__m512, v);
    store(to, _mm512_mask_compress_ps(floats, static_cast<__mmask16>(bits), floats));
}

#endif

} // namespace
} // namespace rjmlt::wide
// NOLINTEND(portability-simd-intrinsics, misc-anonymous-namespace-in-header)
