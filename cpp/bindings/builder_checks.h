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

inline Frame frameOf(const Array<double>& axes) { return frameOfRows(rowsOf(axes, 3, "axes")); }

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
