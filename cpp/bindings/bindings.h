// Helpers shared by the pybind11 bindings.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <array>
#include <span>

#include "math/color.h"
#include "math/require.h"
#include "math/transform.h"

namespace rjmlt::bindings {

namespace py = pybind11;

/// NumPy copies an array that is not so already. One that views a message may lie at any address.
inline constexpr int kDenseAndAligned =
    int{py::array::c_style} + int{py::detail::npy_api::NPY_ARRAY_ALIGNED_};
template <class T> using Array = py::array_t<T, kDenseAndAligned + int{py::array::forcecast}>;
using Triple = std::array<double, 3>;

template <class T> std::span<const T> spanOf(const Array<T>& array) {
    return {array.data(), static_cast<size_t>(array.size())};
}

/// The values of an array of shape (n, columns).
template <class T> std::span<const T> rowsOf(const Array<T>& array, int columns, const char* name) {
    require(array.ndim() == 2 && array.shape(1) == columns,
            std::string(name) + " must have the shape (n, " + std::to_string(columns) + ")");
    return spanOf(array);
}

/// A 4x4 matrix, row by row.
inline Transform affineOf(std::span<const double> m) {
    require(m.size() == 16, "transform must have the shape (4, 4)");
    const auto column = [&](size_t i) {
        const Vec3 v{m[i], m[i + 4], m[i + 8]};
        require(isFinite(v), "a vector is not finite");
        return v;
    };
    return {column(0), column(1), column(2), column(3)};
}

/// Runs Python's signal handlers, and throws what they raise.
inline void checkSignals() {
    const py::gil_scoped_acquire acquire;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

void bindMeshes(py::module_& module);
void bindScene(py::module_& module);
void bindRenderer(py::module_& module);
void bindPlanner(py::module_& module);
void bindSampling(py::module_& module);

} // namespace rjmlt::bindings
