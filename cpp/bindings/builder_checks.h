// Checks and converts the arguments of `SceneBuilder`.
#pragma once

#include <algorithm>
#include <utility>

#include "bindings/builder.h"

namespace rjmlt::bindings {

inline bool within(double x, double low, double high) { return x >= low && x <= high; }

inline Vec3 vectorOf(const Triple& v) {
    const Vec3 out{v[0], v[1], v[2]};
    require(isFinite(out), "a vector is not finite");
    return out;
}

inline void requireColors(std::span<const float> values) {
    require(std::ranges::all_of(values, [](float x) { return within(x, 0, Parameters::kHuge); }),
            "a colour must be between 0 and 1e30");
}

/// A frame from three rows that are orthonormal to single precision, re-orthonormalised in double.
inline Frame frameOf(const Array<double>& axes) {
    const std::span<const double> m = rowsOf(axes, 3, "axes");
    require(m.size() == 9, "axes must have the shape (3, 3)");
    const Frame given{{m[0], m[1], m[2]}, {m[3], m[4], m[5]}, {m[6], m[7], m[8]}};
    const Vec3 n = normalize(given.n), s = normalize(given.s - n * dot(given.s, n));
    const Vec3 t = cross(n, s) * std::copysign(1.0, dot(cross(n, s), given.t));
    require(length(s - given.s) + length(t - given.t) + length(n - given.n) < 1e-3,
            "axes must be orthonormal");
    return {s, t, n};
}

template <class T> T& itemAt(std::deque<T>& items, int index) {
    require(index >= 0 && std::cmp_less(index, items.size()), "an index is out of range");
    return items[static_cast<size_t>(index)];
}

template <class T> const T* optionalAt(std::deque<T>& items, int index) {
    return index == -1 ? nullptr : &itemAt(items, index);
}

template <class T> int append(std::deque<T>& items, T item) {
    items.push_back(std::move(item));
    return static_cast<int>(items.size()) - 1;
}

} // namespace rjmlt::bindings
