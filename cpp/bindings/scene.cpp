#include "bindings/builder.h"

namespace rjmlt::bindings {

void bindScene(py::module_& module) {
    using namespace pybind11::literals;
    using B = SceneBuilder;

    module.def("load_embree", &embree::load, "path"_a);
    module.def("shape_kinds", &ShapeModels::names);
    module.def("light_kinds", &LightModels::names);

    py::class_<SceneHandle>(module, "Scene")
        .def_property_readonly(
            "triangles", [](const SceneHandle& h) { return h.scene->geometry.triangleCount(); })
        .def_property_readonly("warnings", [](const SceneHandle& h) { return h.scene->warnings; })
        .def_property_readonly("lights",
                               [](const SceneHandle& h) { return h.scene->lights.count(); });

    py::class_<B>(module, "SceneBuilder")
        .def(py::init<const Triple&>(), "origin"_a)
        .def("constant", &B::constant, "color"_a)
        .def("checker", &B::checker, "on"_a, "off"_a, "cells"_a)
        .def("bitmap", &B::bitmap, "pixels"_a, "decode"_a, "scale"_a, "bilinear"_a, "clamp"_a)
        .def("variant", &B::variant, "texture"_a, "scale"_a, "uv_transform"_a)
        .def("mesh_colors", &B::meshColors, "texture"_a)
        .def("derived", &B::derived, "operation"_a, "operands"_a)
        .def("material", &B::material, "kind"_a, "numbers"_a, "words"_a, "textures"_a,
             "materials"_a)
        .def("grid", &B::grid, "values"_a, "transform"_a, "trilinear"_a, "padded"_a)
        .def("medium", &B::medium, "sigma_a"_a, "sigma_s"_a, "phase"_a, "density"_a = -1,
             "albedo"_a = -1)
        .def("surface", &B::surface, "material"_a, "emission"_a, "emission_scale"_a,
             "emission_angle"_a, "bump"_a, "bump_strength"_a, "interior"_a, "exterior"_a,
             "sheet_thickness"_a = 0.0, "emits_both_ways"_a = false, "bump_kind"_a = "slopes",
             "tangent_angle"_a = 0.0)
        .def("mesh", &B::mesh, "surface"_a, "positions"_a, "triangles"_a, "normals"_a, "uvs"_a,
             "transform"_a, "colors"_a = py::none(), "colors_per_face"_a = false,
             "tangents"_a = py::none(), "second_uvs"_a = py::none(), "alphas"_a = py::none())
        .def("quad", &B::quad, "surface"_a, "transform"_a)
        .def("analytic", &B::analytic, "surface"_a, "kind"_a, "center"_a, "axes"_a, "flipped"_a,
             "numbers"_a)
        .def("set_shape_index", &B::setShapeIndex, "surface"_a, "index"_a)
        .def("set_sides", &B::setSides, "surface"_a, "sides"_a)
        .def("substance", &B::substance, "id"_a, "neighbours"_a, "unscaled_ior"_a)
        .def("set_substance", &B::setSubstance, "surface"_a, "substance"_a)
        .def("set_curved", &B::setCurved, "surface"_a, "curved"_a)
        .def("begin_group", &B::beginGroup)
        .def("end_group", &B::endGroup, "transforms"_a)
        .def("light", &B::light, "kind"_a, "numbers"_a, "words"_a, "textures"_a)
        .def("camera", &B::camera, "position"_a, "axes"_a, "fov"_a, "aperture_radius"_a,
             "focus_distance"_a, "medium"_a, "shift"_a = std::array{0.0, 0.0},
             "projection"_a = "perspective", "width"_a = 1.0, "near"_a = 0.0,
             "far"_a = std::numeric_limits<double>::infinity(), "hide_emitters"_a = false)
        .def("reuse", &B::reuse, "built"_a)
        .def("build", &B::build, "threads"_a, "crossings_count"_a = true);
}

} // namespace rjmlt::bindings
