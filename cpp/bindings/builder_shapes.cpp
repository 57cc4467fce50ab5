// The part of `SceneBuilder` that adds surfaces, shapes and instances.
#include "bindings/builder_checks.h"

namespace rjmlt::bindings {

int SceneBuilder::surface(int material, int emission, double emissionScale, double emissionAngle,
                          int bump, std::array<double, 2> bumpStrength, int interior, int exterior,
                          double sheetThickness, bool emitsBothWays, const std::string& bumpKind,
                          double tangentAngle) {
    constexpr std::array kKinds{"slopes", "heights", "normals", "right_handed_normals"};
    const auto kind = std::ranges::find(kKinds, bumpKind) - kKinds.begin();
    require(kind < std::ssize(kKinds), inQuotes(bumpKind) + " is not a kind of bump map");
    require(std::isfinite(tangentAngle), "the tangent's angle is not finite");
    require(!itemAt(scene().materials, material).traits().phase,
            "a phase function cannot cover a surface");
    require(within(emissionScale, 0, Parameters::kHuge), "the emission is out of range");
    require(within(emissionAngle, 1e-3, 90), "the emission angle must be from 0.001 to 90 degrees");
    require(std::isfinite(bumpStrength[0] + bumpStrength[1]), "the bump strength is not finite");
    require(sheetThickness >= 0, "the sheet thickness must not be negative");
    return append(surfaces_, Surface{&itemAt(scene().materials, material),
                                     optionalAt(scene().textures, emission),
                                     emissionScale,
                                     std::sin(radians(emissionAngle)),
                                     optionalAt(scene().textures, bump),
                                     {bumpStrength[0], bumpStrength[1]},
                                     optionalAt(scene().media, interior),
                                     optionalAt(scene().media, exterior),
                                     sheetThickness,
                                     emitsBothWays,
                                     static_cast<Surface::BumpKind>(kind),
                                     static_cast<float>(radians(std::fmod(tangentAngle, 360)))});
}

void SceneBuilder::mesh(int surface, const py::array& positions, const Array<uint32_t>& triangles,
                        const std::optional<Array<float>>& normals,
                        const std::optional<Array<float>>& uvs, const Array<double>& transform,
                        const std::optional<Array<float>>& colors, bool colorsPerFace,
                        const std::optional<Array<float>>& tangents,
                        const std::optional<Array<float>>& secondUvs,
                        const std::optional<Array<float>>& alphas) {
    const auto add = [&]<class Real>(const Array<Real>& points) {
        MeshView<Real> view{rowsOf(points, 3, "positions"),
                            rowsOf(triangles, 3, "triangles"),
                            {},
                            {},
                            {},
                            colorsPerFace};
        if (colors) view.colors = rowsOf(*colors, 3, "colors");
        requireColors(view.colors);
        if (normals) view.normals = rowsOf(*normals, 3, "normals");
        if (uvs) view.uvs = rowsOf(*uvs, 2, "uvs");
        if (tangents) view.attributes.tangents = rowsOf(*tangents, 4, "tangents");
        if (secondUvs) view.attributes.secondUvs = rowsOf(*secondUvs, 2, "second_uvs");
        if (alphas) view.attributes.alphas = spanOf(*alphas);
        require(std::ranges::all_of(view.uvs, [](float x) { return std::isfinite(x); }),
                "a uv is not finite");
        const Transform toWorld = transformOf(rowsOf(transform, 4, "transform"));
        geometry().addMesh(itemAt(surfaces_, surface), view, toWorld);
    };
    if (py::isinstance<py::array_t<float>>(positions)) {
        add(Array<float>(positions));
    } else {
        add(Array<double>(positions));
    }
}

void SceneBuilder::quad(int surface, const Array<double>& transform) {
    const Transform toWorld = transformOf(rowsOf(transform, 4, "transform"));
    geometry().addQuad(itemAt(surfaces_, surface), toWorld);
}

void SceneBuilder::analytic(int surface, const std::string& kind, const Triple& center,
                            const Array<double>& axes, bool flipped,
                            Named<std::vector<double>> numbers) {
    const Vec3 at = group_ ? vectorOf(center) : position(center);
    Parameters parameters(std::move(numbers));
    geometry().addAnalytic(itemAt(surfaces_, surface),
                           AnalyticShape(kind, parameters, {at, frameOf(axes), flipped}));
}

void SceneBuilder::setShapeIndex(int surface, int index) {
    itemAt(surfaces_, surface).index = index;
}

void SceneBuilder::setSides(int surface, const std::string& sides) {
    constexpr std::array kNames{"both", "front", "outline"};
    const auto kind = std::ranges::find(kNames, sides) - kNames.begin();
    require(kind < std::ssize(kNames), inQuotes(sides) + " is not a choice of sides");
    itemAt(surfaces_, surface).sides = static_cast<Surface::Sides>(kind);
}

int SceneBuilder::substance(int id, const std::vector<std::array<int, 3>>& neighbours,
                            double unscaledIor) {
    require(within(unscaledIor, 1e-4, 1e4), "the index is out of range");
    Substance made{id, {}, unscaledIor};
    for (const auto& [other, material, medium] : neighbours) {
        made.neighbours.push_back(
            {other, &itemAt(scene().materials, material), optionalAt(scene().media, medium)});
    }
    return append(scene().substances, std::move(made));
}

void SceneBuilder::setSubstance(int surface, int substance) {
    const Substance* found = optionalAt(scene().substances, substance);
    Surface& changed = itemAt(surfaces_, surface);
    const auto fits = [&](const Substance::Neighbour& neighbour) {
        const Traits &own = changed.material->traits(), &other = neighbour.material->traits();
        return !other.phase && other.seeThrough == own.seeThrough;
    };
    require(found == nullptr || std::ranges::all_of(found->neighbours, fits),
            "a surface must be of one kind against all substances");
    changed.substance = found;
}

void SceneBuilder::setCurved(int surface, bool curved) {
    itemAt(surfaces_, surface).curved = curved;
}

void SceneBuilder::beginGroup() {
    scene();
    require(!group_, "groups do not nest");
    group_ = std::make_unique<Geometry>();
}

void SceneBuilder::endGroup(const Array<double>& transforms) {
    require(group_ != nullptr, "no group is open");
    std::unique_ptr<Geometry> group = std::exchange(group_, nullptr);
    const std::span<const double> values = rowsOf(transforms, 16, "transforms");
    std::vector<Transform> placed;
    for (size_t i = 0; i < values.size(); i += 16) {
        placed.push_back(transformOf(values.subspan(i, 16)));
    }
    scene().geometry.addInstances(std::move(group), placed);
}

} // namespace rjmlt::bindings
