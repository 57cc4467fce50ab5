#include "bindings/builder.h"

#include <algorithm>
#include <utility>

#include "bindings/builder_checks.h"
#include "integrators/thread_pool.h"
#include "materials/material_model.h"

namespace rjmlt::bindings {
namespace {

Vec3 amountsOf(const Triple& c) {
    require(std::ranges::all_of(c, [](double x) { return within(x, 0, Parameters::kHuge); }),
            "a colour must be between 0 and 1e30");
    return vectorOf(c);
}

Rgb colorOf(const Triple& c) { return Rgb(amountsOf(c)); }

template <class T> std::shared_ptr<const void> copyOf(std::span<const T> values) {
    const size_t count = values.size();
    const std::shared_ptr<T> copy(LargeAllocator<T>().allocate(count),
                                  [count](T* p) { LargeAllocator<T>().deallocate(p, count); });
    std::ranges::copy(values, copy.get());
    return copy;
}

} // namespace

SceneBuilder::SceneBuilder(const Triple& origin) { scene_->origin = vectorOf(origin); }

Scene& SceneBuilder::scene() {
    require(scene_ != nullptr, "this builder has already built its scene");
    return *scene_;
}

Vec3 SceneBuilder::position(const Triple& p) {
    const Vec3 out = vectorOf(p) - scene().origin;
    require(maxAbs(out) < Geometry::kLargestCoordinate, "a position lies beyond 1e12");
    return out;
}

Transform SceneBuilder::transformOf(std::span<const double> matrix) {
    Transform transform = affineOf(matrix);
    if (!group_) transform.translation = transform.translation - scene().origin;
    return transform;
}

int SceneBuilder::constant(const Triple& color) {
    return append(scene().textures, Texture::constant(colorOf(color)));
}

int SceneBuilder::checker(const Triple& on, const Triple& off, std::array<double, 2> cells) {
    require(std::isfinite(cells[0] + cells[1]), "cells must be finite");
    return append(scene().textures,
                  Texture::checker(colorOf(on), colorOf(off), {cells[0], cells[1]}));
}

int SceneBuilder::bitmap(const py::array& pixels, const std::vector<float>& decode,
                         const Triple& scale, bool bilinear, const std::array<bool, 2>& clamp) {
    constexpr py::ssize_t kLargestSide = 1 << 20;
    require(pixels.ndim() == 3 && pixels.size() > 0 &&
                (pixels.shape(2) == 1 || pixels.shape(2) == 3) &&
                std::max(pixels.shape(0), pixels.shape(1)) <= kLargestSide,
            "pixels must have the shape (height, width, 1 or 3), with sides from 1 to 2^20");
    Bitmap image;
    image.height = static_cast<int>(pixels.shape(0));
    image.width = static_cast<int>(pixels.shape(1));
    image.channels = static_cast<int>(pixels.shape(2));
    image.bilinear = bilinear;
    image.clampU = clamp[0];
    image.clampV = clamp[1];
    if (py::isinstance<py::array_t<uint8_t>>(pixels)) {
        require(decode.size() == 256, "decode must have 256 entries");
        requireColors(decode);
        std::ranges::copy(decode, image.decode.emplace().begin());
        image.texels = copyOf(spanOf(Array<uint8_t>(pixels)));
    } else {
        const Array<float> floats(pixels);
        requireColors(spanOf(floats));
        image.texels = copyOf(spanOf(floats));
    }
    return append(scene().textures, Texture::bitmap(std::move(image), colorOf(scale)));
}

int SceneBuilder::variant(int texture, const Triple& scale,
                          const std::optional<UvTransform>& transform) {
    const auto moderate = [](double x) { return std::abs(x) <= Parameters::kHuge; };
    require(!transform || std::ranges::all_of(*transform, moderate),
            "a uv transform is out of range");
    return append(scene().textures,
                  itemAt(scene().textures, texture).variant(colorOf(scale), transform));
}

int SceneBuilder::meshColors(int texture) {
    return append(scene().textures, itemAt(scene().textures, texture).timesMeshColors());
}

int SceneBuilder::derived(const std::string& operation, const std::vector<int>& operands) {
    constexpr std::array kNames{"mesh_alpha", "on_second_uvs", "complement", "product", "cutoff"};
    const auto kind = std::ranges::find(kNames, operation) - kNames.begin();
    require(kind < std::ssize(kNames), inQuotes(operation) + " is not an operation on textures");
    std::vector<const Texture*> found(operands.size());
    std::ranges::transform(operands, found.begin(),
                           [&](int index) { return &itemAt(scene().textures, index); });
    return append(scene().textures, Texture::derived(static_cast<Texture::Operation>(kind), found));
}

int SceneBuilder::material(const std::string& kind, Named<std::vector<double>> numbers,
                           Named<std::string> words, const Named<int>& textures,
                           const Named<int>& materials) {
    const auto resolve = []<class T>(const Named<int>& indices, std::deque<T>& items) {
        Named<const T*> out;
        for (const auto& [name, index] : indices) out[name] = &itemAt(items, index);
        return out;
    };
    MaterialParameters parameters(Parameters(std::move(numbers), std::move(words)),
                                  resolve(textures, scene().textures),
                                  resolve(materials, scene().materials));
    scene().materials.emplace_back(kind, parameters);
    return static_cast<int>(scene().materials.size()) - 1;
}

int SceneBuilder::grid(const Array<float>& values, const Array<double>& transform, bool trilinear,
                       bool padded) {
    constexpr py::ssize_t kLargestSide = 1 << 20;
    require(values.ndim() == 4 && (values.shape(3) == 1 || values.shape(3) == 3),
            "values must have the shape (z, y, x, 1 or 3)");
    VoxelGrid::Index size;
    for (size_t axis = 0; axis < 3; ++axis) {
        const py::ssize_t side = values.shape(2 - static_cast<py::ssize_t>(axis));
        require(side > int{trilinear} + int{padded} && side <= kLargestSide,
                "a grid has too few values along an axis, or over 2^20");
        size[axis] = static_cast<int>(side);
    }
    require(std::ranges::all_of(spanOf(values),
                                [](float x) { return within(x, 0, Parameters::kHuge); }),
            "a grid's values must be between 0 and 1e30");
    Transform toWorld = affineOf(spanOf(transform));
    toWorld.translation = toWorld.translation - scene().origin;
    const Box box = Box::around({}, {0.5, 0.5, 0.5}).moved(toWorld);
    require(std::max(maxAbs(box.low), maxAbs(box.high)) < Geometry::kLargestCoordinate,
            "a grid reaches beyond 1e12");
    const Transform inverse = toWorld.inverse();
    require(length(inverse.x) + length(inverse.y) + length(inverse.z) < Parameters::kHuge,
            "a grid's transform flattens space");
    return append(scene().grids, VoxelGrid(spanOf(values), size, static_cast<int>(values.shape(3)),
                                           trilinear, padded ? 0.5 : 0, toWorld));
}

int SceneBuilder::medium(const Triple& sigmaA, const Triple& sigmaS, int phase, int density,
                         int albedo) {
    const Material& function = itemAt(scene().materials, phase);
    require(function.traits().phase, "a medium needs a phase function");
    const Vec3 scattering = amountsOf(sigmaS), total = amountsOf(sigmaA) + scattering;
    return append(scene().media,
                  Medium{total, maxAbs(scattering) > 0 ? total : Vec3{}, Rgb(scattering), &function,
                         optionalAt(scene().grids, density), optionalAt(scene().grids, albedo)});
}

void SceneBuilder::light(const std::string& kind, Named<std::vector<double>> numbers,
                         Named<std::string> words, const Named<int>& textures) {
    Named<const Texture*> images;
    for (const auto& [name, index] : textures) images[name] = &itemAt(scene().textures, index);
    LightParameters parameters(Parameters(std::move(numbers), std::move(words)), std::move(images),
                               scene().origin);
    scene().lights.add(kind, parameters);
}

void SceneBuilder::camera(const Triple& where, const Array<double>& axes, double fov,
                          double apertureRadius, double focusDistance, int medium,
                          std::array<double, 2> shift, const std::string& projection, double width,
                          double nearClip, double farClip, bool hideEmitters) {
    constexpr std::array kNames{"perspective", "orthographic", "equirectangular"};
    const auto kind = std::ranges::find(kNames, projection) - kNames.begin();
    require(kind < std::ssize(kNames), inQuotes(projection) + " is not a projection");
    require(kind == 0 || apertureRadius == 0, "only a perspective camera has an aperture");
    require(kind != 2 || (shift[0] == 0 && shift[1] == 0),
            "an equirectangular camera has no shift");
    require(within(width, 1e-12, Geometry::kLargestCoordinate / 1e4), "the width is out of range");
    require(within(nearClip, 0, Geometry::kLargestCoordinate / 1e4) && farClip > nearClip,
            "the clipping planes are out of range");
    require(within(shift[0], -1e3, 1e3) && within(shift[1], -1e3, 1e3),
            "the shift is out of range");
    require(fov >= 1e-6 && fov < 180, "the field of view must be between 0 and 180 degrees");
    require(within(apertureRadius, 0, Geometry::kLargestCoordinate),
            "the aperture is out of range");
    require(apertureRadius == 0 || within(focusDistance, 1e-12, Parameters::kHuge),
            "the focus distance must be positive");
    scene().lens = {position(where),
                    frameOf(axes),
                    radians(fov),
                    apertureRadius,
                    focusDistance,
                    optionalAt(scene().media, medium),
                    {shift[0], shift[1]},
                    static_cast<Lens::Projection>(kind),
                    width,
                    nearClip,
                    farClip,
                    hideEmitters};
}

SceneHandle SceneBuilder::build(int threads, bool crossingsCount) {
    require(threads >= 1 && threads <= 4096, "threads must be between 1 and 4096");
    require(!group_, "a group is still open");
    scene().crossingsCount = crossingsCount;
    // Taken while the GIL is held, so that no other thread can add to the scene meanwhile.
    const std::shared_ptr<Scene> built = std::exchange(scene_, nullptr);
    ThreadPool pool(1, {}, checkSignals);
    const py::gil_scoped_release release;
    pool.run([&] { built->commit(threads, [&] { return pool.shouldStop(true); }); });
    return {built, built->lens};
}

SceneHandle SceneBuilder::reuse(const SceneHandle& built) {
    // The media around the lights are inferred from the camera's.
    require(scene().media.empty() && built.scene->media.empty(),
            "a scene with media cannot take another camera");
    require(maxAbs(scene().origin - built.scene->origin) == 0, "the origins differ");
    return {built.scene, scene().lens};
}

} // namespace rjmlt::bindings
