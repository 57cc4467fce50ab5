// The loops over every byte or triangle of a mesh file, which would be slow in Python.
#include <utility>

#include "bindings/bindings.h"
#include "math/mikk_tangents.h"
#include "math/vertex_normals.h"
#include "text/numbers.h"
#include "text/obj.h"

namespace rjmlt::bindings {
namespace {

/// An array that takes over the vector's memory.
template <class T> py::array_t<T> arrayOwning(std::vector<T> values) {
    auto kept = std::make_unique<std::vector<T>>(std::move(values));
    const py::capsule owner(kept.get(), [](void* p) { delete static_cast<std::vector<T>*>(p); });
    const std::vector<T>* owned = kept.release();
    return py::array_t<T>(std::ssize(*owned), owned->data(), owner);
}

template <class Function> auto withoutGil(Function f) {
    const py::gil_scoped_release release;
    return f();
}

py::tuple parseNumbers(const py::bytes& data) {
    const std::string_view view = data;
    std::vector<double> values;
    const size_t end = withoutGil([&] { return text::parseReals(view, values); });
    return py::make_tuple(arrayOwning(std::move(values)), end);
}

py::tuple parseObj(const py::bytes& data) {
    const std::string_view view = data;
    text::Obj obj = withoutGil([&] { return text::parseObj(view); });
    py::list values, corners, statements;
    for (auto& each : obj.values) values.append(arrayOwning(std::move(each)));
    values.append(arrayOwning(std::move(obj.colors)));
    for (auto& each : obj.corners) corners.append(arrayOwning(std::move(each)));
    for (const text::Obj::Statement& each : obj.statements) {
        statements.append(py::make_tuple(each.keyword, py::bytes(each.rest), each.facesBefore));
    }
    return py::make_tuple(values, corners, arrayOwning(std::move(obj.sizes)), statements);
}

// It keeps the GIL, so that no thread can change an index after it has been checked.
py::array_t<float> normalsOf(const Array<double>& positions, const Array<uint32_t>& triangles,
                             const Array<double>& transform) {
    return arrayOwning(vertexNormals(rowsOf(positions, 3, "positions"),
                                     rowsOf(triangles, 3, "triangles"),
                                     affineOf(rowsOf(transform, 4, "transform"))));
}

// As `normalsOf`, it keeps the GIL.
py::tuple tangentsOf(const Array<float>& positions, const Array<float>& normals,
                     const Array<float>& uvs, const Array<uint32_t>& triangles) {
    TangentMesh mesh =
        mikkTangents(rowsOf(positions, 3, "positions"), rowsOf(normals, 3, "normals"),
                     rowsOf(uvs, 2, "uvs"), rowsOf(triangles, 3, "triangles"));
    return py::make_tuple(arrayOwning(std::move(mesh.sources)),
                          arrayOwning(std::move(mesh.triangles)),
                          arrayOwning(std::move(mesh.tangents)));
}

} // namespace

void bindMeshes(py::module_& module) {
    using namespace pybind11::literals;
    module.def("parse_numbers", &parseNumbers, "text"_a);
    module.def("parse_obj", &parseObj, "text"_a);
    module.def("vertex_normals", &normalsOf, "positions"_a, "triangles"_a, "transform"_a);
    module.def("mikk_tangents", &tangentsOf, "positions"_a, "normals"_a, "uvs"_a, "triangles"_a);
}

} // namespace rjmlt::bindings
