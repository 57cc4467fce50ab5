// As many floats as fill a vector register, for loops over a structure of arrays. Arithmetic,
// comparisons and `?:` work lane by lane.
//
// The width depends on the instruction set, so the bindings, which both builds of the core share,
// must not include this.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>

#include "math/float4.h"
#include "math/real.h"
#include "math/vector.h"

namespace rjmlt {

#ifdef __AVX2__
inline constexpr size_t kLanes = 8;
#else
inline constexpr size_t kLanes = 4;
#endif

using Lanes = float __attribute__((vector_size(4 * kLanes)));
/// The result of a comparison: -1 in the lanes where it holds, and 0 in the others.
using LaneMask = decltype(Lanes{} < Lanes{});

inline Lanes broadcast(double x) { return constant<Lanes>(x); }

inline double sumOf(Lanes a) {
    double sum = 0;
    for (size_t i = 0; i < kLanes; ++i) sum += a[i];
    return sum;
}

/// True in the first `count` lanes.
inline LaneMask firstLanes(size_t count) {
    static constexpr std::array<int, 8> kIndices{0, 1, 2, 3, 4, 5, 6, 7};
    LaneMask indices;
    std::memcpy(&indices, kIndices.data(), sizeof indices);
    return indices < static_cast<int>(count);
}

/// One bit for each lane, with the first lane's lowest.
inline unsigned bitsOf(LaneMask mask) {
#ifdef __AVX2__
    return static_cast<unsigned>(__builtin_ia32_movmskps256(std::bit_cast<Lanes>(mask)));
#else
    return laneBits(mask);
#endif
}

/// Calls `visit(lane)` for each lane that is true.
template <class Visit> void forEachLane(LaneMask mask, Visit&& visit) {
    for (unsigned bits = bitsOf(mask); bits != 0; bits &= bits - 1) {
        visit(static_cast<size_t>(std::countr_zero(bits)));
    }
}

/// A vector or a colour in each lane.
struct Lanes3 {
    Lanes x, y, z;

    [[nodiscard]] Vec3 at(size_t lane) const { return {x[lane], y[lane], z[lane]}; }
};

inline Lanes3 broadcast(const Vec3& v) { return {broadcast(v.x), broadcast(v.y), broadcast(v.z)}; }
inline Lanes3 operator+(const Lanes3& a, const Lanes3& b) {
    return {a.x + b.x, a.y + b.y, a.z + b.z};
}
inline Lanes3 operator-(const Lanes3& a, const Lanes3& b) {
    return {a.x - b.x, a.y - b.y, a.z - b.z};
}
inline Lanes3 operator*(const Lanes3& a, const Lanes3& b) {
    return {a.x * b.x, a.y * b.y, a.z * b.z};
}
inline Lanes3 operator*(const Lanes3& a, Lanes s) { return {a.x * s, a.y * s, a.z * s}; }
inline Lanes dot(const Lanes3& a, const Lanes3& b) { return a.x * b.x + a.y * b.y + a.z * b.z; }

/// `Size` floats, which can be read and written as `Lanes` from any of them on.
template <size_t Size> class LaneArray {
public:
    float& operator[](size_t i) { return values_[i]; }
    float operator[](size_t i) const { return values_[i]; }

    [[nodiscard]] Lanes load(size_t first) const {
        Lanes lanes;
        std::memcpy(&lanes, &values_[first], sizeof lanes);
        return lanes;
    }
    void store(size_t first, Lanes lanes) { std::memcpy(&values_[first], &lanes, sizeof lanes); }

private:
    std::array<float, Size + kLanes> values_{};
};

/// The same for vectors or colours.
template <size_t Size> struct LaneArray3 {
    LaneArray<Size> x, y, z;

    [[nodiscard]] Vec3 at(size_t i) const { return {x[i], y[i], z[i]}; }
    void set(size_t i, const Vec3& v) {
        x[i] = static_cast<float>(v.x);
        y[i] = static_cast<float>(v.y);
        z[i] = static_cast<float>(v.z);
    }
    [[nodiscard]] Lanes3 load(size_t first) const {
        return {x.load(first), y.load(first), z.load(first)};
    }
    void store(size_t first, const Lanes3& v) {
        x.store(first, v.x);
        y.store(first, v.y);
        z.store(first, v.z);
    }
};

} // namespace rjmlt
