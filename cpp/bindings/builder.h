// Checks the values that come from Python, and fills a scene with them.
#pragma once

#include <memory>
#include <optional>

#include "bindings/bindings.h"
#include "math/parameters.h"
#include "scene/scene.h"

namespace rjmlt::bindings {

/// A committed scene, and a camera in it.
struct SceneHandle {
    std::shared_ptr<const Scene> scene;
    Lens lens;
};

/// See `_core.pyi` for the meaning of each argument.
class SceneBuilder {
public:
    template <class T> using Named = Parameters::Named<T>;

    explicit SceneBuilder(const Triple& origin);

    int constant(const Triple& color);
    int checker(const Triple& on, const Triple& off, std::array<double, 2> cells);
    int bitmap(const py::array& pixels, const std::vector<float>& decode, const Triple& scale,
               bool bilinear, const std::array<bool, 2>& clamp);
    int variant(int texture, const Triple& scale, const std::optional<UvTransform>& transform);
    int meshColors(int texture);
    int derived(const std::string& operation, const std::vector<int>& operands);
    int material(const std::string& kind, Named<std::vector<double>> numbers,
                 Named<std::string> words, const Named<int>& textures, const Named<int>& materials);
    int grid(const Array<float>& values, const Array<double>& transform, bool trilinear,
             bool padded);
    int medium(const Triple& sigmaA, const Triple& sigmaS, int phase, int density, int albedo);
    int surface(int material, int emission, double emissionScale, double emissionAngle, int bump,
                std::array<double, 2> bumpStrength, int interior, int exterior,
                double sheetThickness, bool emitsBothWays, const std::string& bumpKind,
                double tangentAngle);

    void mesh(int surface, const py::array& positions, const Array<uint32_t>& triangles,
              const std::optional<Array<float>>& normals, const std::optional<Array<float>>& uvs,
              const Array<double>& transform, const std::optional<Array<float>>& colors,
              bool colorsPerFace, const std::optional<Array<float>>& tangents,
              const std::optional<Array<float>>& secondUvs,
              const std::optional<Array<float>>& alphas);
    void quad(int surface, const Array<double>& transform);
    void analytic(int surface, const std::string& kind, const Triple& center,
                  const Array<double>& axes, bool flipped, Named<std::vector<double>> numbers);
    void setShapeIndex(int surface, int index);
    void setSides(int surface, const std::string& sides);
    int substance(int id, const std::vector<std::array<int, 3>>& neighbours, double unscaledIor);
    void setSubstance(int surface, int substance);
    void setCurved(int surface, bool curved);
    void beginGroup();
    void endGroup(const Array<double>& transforms);

    void light(const std::string& kind, Named<std::vector<double>> numbers,
               Named<std::string> words, const Named<int>& textures);
    void camera(const Triple& where, const Array<double>& axes, double fov, double apertureRadius,
                double focusDistance, int medium, std::array<double, 2> shift,
                const std::string& projection, double width, double nearClip, double farClip,
                bool hideEmitters);

    SceneHandle build(int threads, bool crossingsCount);
    SceneHandle reuse(const SceneHandle& built);

private:
    Scene& scene();
    Vec3 position(const Triple& p);
    Transform transformOf(std::span<const double> matrix);
    Geometry& geometry() { return group_ ? *group_ : scene().geometry; }

    std::shared_ptr<Scene> scene_ = std::make_shared<Scene>();
    std::deque<Surface> surfaces_;
    /// The open group, if any, to which shapes are added in object space.
    std::unique_ptr<Geometry> group_;
};

} // namespace rjmlt::bindings
