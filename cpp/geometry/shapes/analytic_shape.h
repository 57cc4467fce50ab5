// One of the analytic shapes, placed in a scene or a group. A "local" point is in its model's
// space.
#pragma once

#include <span>

#include "geometry/embree.h"
#include "geometry/shapes/cylinder.h"
#include "geometry/shapes/disk.h"
#include "geometry/shapes/sphere.h"
#include "math/box.h"
#include "math/named_model.h"

namespace rjmlt {

template <ShapeModel... Models> struct ShapeList {
    using Variant = std::variant<Models...>;

    static std::vector<std::string> names() { return {std::string(Models::kName)...}; }
    static Variant make(std::string_view kind, Parameters& parameters) {
        return makeNamedModel<Variant, Models...>(kind, "shape", parameters);
    }
};

// A new shape is added here.
using ShapeModels = ShapeList<Sphere, Disk, Cylinder>;

class AnalyticShape {
public:
    struct Placement {
        Vec3 center;
        Frame frame;
        bool flipped = false; ///< Whether its front is the model's back.
    };

    AnalyticShape(std::string_view kind, Parameters& parameters, const Placement& placement);

    uint32_t shape = 0; ///< The index of its `Shape`, once it is in a `Geometry`.

    [[nodiscard]] const Placement& placement() const { return at_; }
    [[nodiscard]] AnalyticShape moved(const Vec3& step) const {
        AnalyticShape copy = *this;
        copy.at_.center = at_.center + step;
        return copy;
    }
    [[nodiscard]] bool isSphere() const { return std::holds_alternative<Sphere>(model_); }
    [[nodiscard]] double area() const { return area_; }
    /// Of a sphere around the placement's centre.
    [[nodiscard]] double boundingRadius() const { return boundingRadius_; }
    [[nodiscard]] Vec3 toLocal(const Vec3& p) const { return at_.frame.toLocal(p - at_.center); }
    [[nodiscard]] Vec3 toWorld(const Vec3& local) const {
        return at_.center + at_.frame.toWorld(local);
    }

    /// Calls `use(t)` for each t at which origin + t direction crosses it, and maybe for `kMiss`.
    template <class Use>
    void forEachCrossing(const Vec3& origin, const Vec3& direction, Use use) const {
        const auto cross = [&]<class Model>(const Model& model) {
            // Turning a sphere does not change it, so the ray need not be turned.
            const auto crossings =
                std::same_as<Model, Sphere>
                    ? model.crossings(origin - at_.center, direction)
                    : model.crossings(toLocal(origin), at_.frame.toLocal(direction));
            for (const double t : crossings) use(t);
        };
        std::visit(cross, model_);
    }
    /// The nearest point of the surface, with the normal of its front. The result is not local.
    [[nodiscard]] SurfacePoint nearest(const Vec3& local) const {
        const auto [p, n] = std::visit([&](const auto& m) { return m.nearest(local); }, model_);
        return {toWorld(p), at_.frame.toWorld(at_.flipped ? -n : n)};
    }
    [[nodiscard]] Vec2 uv(const Vec3& local) const {
        return std::visit([&](const auto& m) { return m.uv(local); }, model_);
    }
    /// dp/du and dp/dv. They are not local.
    [[nodiscard]] std::array<Vec3, 2> tangents(const Vec3& local) const {
        const auto [u, v] = std::visit([&](const auto& m) { return m.tangents(local); }, model_);
        return {at_.frame.toWorld(u), at_.frame.toWorld(v)};
    }

    /// A local point, uniform in area.
    [[nodiscard]] Vec3 sample(Vec2 u) const {
        return std::visit([&](const auto& m) { return m.sample(u); }, model_);
    }
    [[nodiscard]] Vec2 invert(const Vec3& local) const {
        return std::visit([&](const auto& m) { return m.invert(local); }, model_);
    }

    // What every `Primitive` has.
    [[nodiscard]] Box bounds() const;
    [[nodiscard]] bool mayTouch(const Box& box) const;
    [[nodiscard]] Vec3 normalAt(const Vec3& p) const { return nearest(toLocal(p)).normal; }
    [[nodiscard]] Enclosure enclosure() const;

private:
    ShapeModels::Variant model_;
    Placement at_;
    double area_, boundingRadius_;
};

/// The shapes as Embree's user geometry. They must outlive its BVH.
embree::UserPrimitives userPrimitivesOf(std::span<AnalyticShape> shapes);

} // namespace rjmlt
