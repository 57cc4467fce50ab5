#include "bindings/builder.h"
#include "probes/elementary.h"
#include "probes/paths.h"
#include "probes/rays.h"
#include "probes/scattering.h"
#include "probes/weights.h"

// The loops over rows keep the GIL, so that no other thread can change a row once it is checked.

namespace rjmlt::bindings {
namespace {

using namespace pybind11::literals;
using probes::Paths;
using probes::Sampler;
using probes::Scattering;
using probes::Stage;
using Doubles = Array<double>;

Vec3 toVec3(const Triple& v) { return {v[0], v[1], v[2]}; }

Doubles arrayOf(const std::vector<double>& values) {
    return Doubles(static_cast<py::ssize_t>(values.size()), values.data());
}

/// A new array with a row for each of `input`'s, which `fill(input, output)` writes.
template <class Fill>
Doubles mapRows(const Doubles& input, size_t columns, const char* name, size_t outputs, Fill fill) {
    const std::span<const double> values = rowsOf(input, static_cast<int>(columns), name);
    Doubles output({input.shape(0), static_cast<py::ssize_t>(outputs)});
    fill(values, std::span(output.mutable_data(), static_cast<size_t>(output.size())));
    return output;
}

Doubles sample(const Sampler& s, const Doubles& u) {
    return mapRows(u, s.layout().dimensions, "u", s.layout().columns(),
                   [&](auto in, auto out) { s.sampleRows(in, out); });
}

Doubles pdf(const Sampler& s, const Doubles& x) {
    return mapRows(x, s.layout().columns(), "x", 1, [&](auto in, auto out) { s.pdfRows(in, out); });
}

Doubles invert(const Sampler& s, const Doubles& x, uint64_t seed) {
    return mapRows(x, s.layout().columns(), "x", s.layout().dimensions,
                   [&](auto in, auto out) { s.invertRows(in, seed, out); });
}

Doubles domain(const Sampler& s) {
    std::vector<double> values;
    for (const probes::Patch& patch : s.domain()) {
        values.push_back(static_cast<int>(patch.kind));
        values.push_back(patch.tag);
        for (const Vec3& v : {patch.origin, patch.a, patch.b, patch.c}) {
            values.insert(values.end(), {v.x, v.y, v.z});
        }
    }
    return arrayOf(values);
}

std::vector<std::unique_ptr<Sampler>> charts(const Sampler& s) {
    std::vector<std::unique_ptr<Sampler>> warps;
    for (const probes::Patch& patch : s.domain()) {
        if (patch.shape) warps.push_back(probes::makeShapeWarp(*patch.shape));
    }
    return warps;
}

void bindSamplers(py::module_& module) {
    py::class_<Sampler>(module, "Sampler")
        .def("layout",
             [](const Sampler& s) {
                 return py::make_tuple(s.layout().dimensions, s.layout().coordinates,
                                       s.layout().tagged);
             })
        .def("domain", &domain)
        .def("charts", &charts)
        .def("sample", &sample, "u"_a)
        .def("pdf", &pdf, "x"_a)
        .def("invert", &invert, "x"_a, "seed"_a);

    py::class_<Scattering, Sampler>(module, "Scattering")
        .def(py::init([](const SceneHandle& scene, int material, const Triple& wi,
                         std::array<double, 2> uv, bool radiance) {
                 return std::make_unique<Scattering>(
                     scene.scene, material, toVec3(wi), Vec2{uv[0], uv[1]},
                     radiance ? Transport::Radiance : Transport::Importance);
             }),
             "scene"_a, "material"_a, "wi"_a, "uv"_a, "radiance"_a)
        .def(
            "respond",
            [](const Scattering& s, const Doubles& x) {
                return mapRows(x, s.layout().columns(), "x", Scattering::kResponseColumns,
                               [&](auto in, auto out) { s.respondRows(in, out); });
            },
            "x"_a)
        .def("passing", [](const Scattering& s) {
            const Rgb share = s.passing();
            return arrayOf({share[0], share[1], share[2]});
        });

    module.def("material_kinds", &Material::kinds);
    module.def("warp_names", &probes::warpNames);
    module.def(
        "warp",
        [](const std::string& name, Parameters::Named<std::vector<double>> numbers) {
            Parameters parameters(std::move(numbers));
            return probes::makeWarp(name, parameters);
        },
        "name"_a, "numbers"_a);
    module.def("coin", &probes::makeCoin, "first"_a);
    module.def(
        "discrete",
        [](const Doubles& weights) {
            require(weights.ndim() == 1, "weights must have the shape (n,)");
            return probes::makeDiscrete(spanOf(weights));
        },
        "weights"_a);
    module.def(
        "tabulated",
        [](const Doubles& weights) {
            require(weights.ndim() == 2, "weights must have the shape (rows, columns)");
            return probes::makeTabulated(spanOf(weights), static_cast<size_t>(weights.shape(1)));
        },
        "weights"_a);
    module.def(
        "quadtree",
        [](const Doubles& points, double uniform) {
            return probes::makeQuadtree(rowsOf(points, 2, "points"), uniform);
        },
        "points"_a, "uniform"_a);
    module.def(
        "microfacets",
        [](const std::string& distribution, double roughness, const Triple& wi) {
            return probes::makeMicrofacets(distribution, roughness, toVec3(wi));
        },
        "distribution"_a, "roughness"_a, "wi"_a);
}

void bindStage(py::module_& module) {
    py::class_<Stage>(module, "Stage")
        .def(py::init([](const SceneHandle& scene, std::array<int, 2> resolution,
                         std::array<int, 4> crop, int maxDepth) {
                 return Stage::make(scene.scene, scene.lens, resolution, crop, maxDepth);
             }),
             "scene"_a, "resolution"_a, "crop"_a, "max_depth"_a)
        .def(
            "guided",
            [](const Stage& stage, const Doubles& rays) {
                return stage.guided(rowsOf(rays, 3, "rays"));
            },
            "rays"_a)
        .def(
            "technique_shares",
            [](const Stage& stage, uint16_t samples, double threshold, uint32_t photonPaths,
               double radius, double walks, bool bidirectional) {
                return arrayOf(probes::techniqueShares(
                    stage, {threshold, photonPaths, radius, walks, bidirectional}, samples));
            },
            "samples"_a, "threshold"_a, "photon_paths"_a, "radius"_a, "walks"_a, "bidirectional"_a)
        .def(
            "trace_rays",
            [](const Stage& stage, const Doubles& rays, bool shadows, int width) {
                return arrayOf(
                    probes::traceRays(*stage.scene, rowsOf(rays, 7, "rays"), shadows, width));
            },
            "rays"_a, "shadows"_a, "width"_a)
        .def(
            "pack_rays",
            [](const Stage& stage, const Doubles& rays, int width) {
                const auto lines = probes::packRays(*stage.scene, rowsOf(rays, 7, "rays"), width);
                return py::bytes(reinterpret_cast<const char*>(lines.data()),
                                 std::span(lines).size_bytes());
            },
            "rays"_a, "width"_a)
        .def("camera_point", &probes::makeCameraPoint)
        .def(
            "camera_ray",
            [](const Stage& stage, const Triple& position) {
                return probes::makeCameraRay(stage, toVec3(position));
            },
            "position"_a)
        .def("light_point", &probes::makeLightPoint)
        .def(
            "direct_light_point",
            [](const Stage& stage, const Triple& position, const std::optional<Triple>& normal) {
                return probes::makeDirectLightPoint(stage, toVec3(position),
                                                    normal ? std::optional(toVec3(*normal))
                                                           : std::nullopt);
            },
            "position"_a, "normal"_a)
        .def(
            "light_ray",
            [](const Stage& stage, const Triple& position, int part) {
                return probes::makeLightRay(stage, {toVec3(position), part});
            },
            "position"_a, "part"_a)
        .def(
            "segment",
            [](const Stage& stage, const Triple& direction) {
                return probes::makeSegment(stage, toVec3(direction));
            },
            "direction"_a);
}

py::dict trace(const Paths& paths, const Doubles& u, const Array<int>& techniques) {
    const Paths::Traced t =
        paths.trace(rowsOf(u, static_cast<int>(paths.dimensions()), "u"), spanOf(techniques));
    return py::dict("vertices"_a = arrayOf(t.vertices), "specular"_a = arrayOf(t.specular),
                    "distant"_a = arrayOf(t.distant), "weights"_a = arrayOf(t.weights),
                    "film"_a = arrayOf(t.film), "value"_a = arrayOf(t.value),
                    "weight"_a = arrayOf(t.weight));
}

Doubles invertPaths(const Paths& paths, const Doubles& u, const Array<int>& from,
                    const Array<int>& to, uint64_t seed) {
    return mapRows(u, paths.dimensions(), "u", paths.dimensions(), [&](auto in, auto out) {
        std::ranges::copy(in, out.begin());
        paths.invert(out, spanOf(from), spanOf(to), seed);
    });
}

py::tuple runChain(const Paths& paths, bool jumps, bool verifyJumps, double largeStep, double jump,
                   uint64_t steps, uint64_t seed) {
    Paths::Usage usage;
    {
        const py::gil_scoped_release release;
        usage =
            paths.runChain({!jumps, verifyJumps}, {largeStep, jumps ? jump : 0}, steps, seed, [] {
                const py::gil_scoped_acquire acquire;
                if (PyErr_CheckSignals() != 0) throw py::error_already_set();
            });
    }
    const auto move = static_cast<size_t>(Move::Technique);
    return py::make_tuple(arrayOf(usage.use), arrayOf(usage.weights), usage.stats.proposed[move],
                          usage.stats.accepted[move]);
}

} // namespace

void bindSampling(py::module_& module) {
    bindSamplers(module);
    bindStage(module);
    module.def("kernel_widths", &WideBvh::widths);
    py::class_<Paths>(module, "Paths")
        .def(py::init<const Stage&, int>(), "stage"_a, "length"_a)
        .def("dimensions", &Paths::dimensions)
        .def("trace", &trace, "u"_a, "techniques"_a)
        .def("invert", &invertPaths, "u"_a, "sources"_a, "targets"_a, "seed"_a)
        .def("run_chain", &runChain, "jumps"_a, "verify_jumps"_a, "large_step"_a, "jump"_a,
             "steps"_a, "seed"_a);
}

} // namespace rjmlt::bindings
