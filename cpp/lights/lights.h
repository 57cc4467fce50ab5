// The scene's lights: what they emit, and how light subpaths start on them. Every density of a
// point includes the probability of choosing its light.
//
// Skies overlap in direction, so they act as one light, with their summed radiance and the mixture
// of their densities.
#pragma once

#include <vector>

#include "lights/area_light.h"
#include "lights/cap_light.h"
#include "lights/directional_light.h"
#include "lights/environment_light.h"
#include "lights/projector_light.h"
#include "lights/spot_light.h"
#include "math/named_model.h"

namespace rjmlt {

/// An area light is made from its shape, and each of the others from its name and parameters.
template <LightModel... Models> struct LightList {
    static_assert(LightModel<AreaLight> && ((Models::kType != LightType::Area) && ...));
    using Variant = std::variant<AreaLight, Models...>;

    static std::vector<std::string> names() { return {std::string(Models::kName)...}; }
    static Variant make(std::string_view kind, LightParameters& parameters) {
        return makeNamedModel<Variant, Models...>(kind, "light", parameters);
    }
};

// A new light is added here.
using LightModels =
    LightList<SpotLight, ProjectorLight, DirectionalLight, CapLight, EnvironmentLight>;

/// Picks which light of a mixture made a direction, in proportion to `pdf(light)`.
template <class Pdf> int pickByDensity(const std::vector<int>& lights, Pdf pdf, Rng& rng) {
    int picked = lights.front();
    double total = 0;
    for (const int light : lights) {
        const double own = pdf(light);
        if (firstByShare(own, total, rng)) picked = light;
        total += own;
    }
    return picked;
}

class Lights {
public:
    // These return the light's index, or -1 if it emits nothing.
    int add(std::string_view kind, LightParameters& parameters);
    int add(const Geometry& geometry, const Shape& shape);
    /// Returns whether there was any. It renumbers the lights, so no shape may have one yet.
    bool removeDistant();
    void commit(const BoundingSphere& bounds);
    /// Puts `Solids::lampFactor` on every light, relative to that at the camera.
    void dimWithin(const Solids& solids, const Point& camera) {
        solids_ = &solids;
        cameraFactor_ = solids.lampFactor(camera);
    }
    /// Sets the medium in which a local light's subpaths start.
    void setMedium(int light, const Medium* medium) {
        lights_[static_cast<size_t>(light)].medium = medium;
    }

    [[nodiscard]] int count() const { return static_cast<int>(lights_.size()); }
    [[nodiscard]] const std::vector<int>& skies() const { return skies_; }
    /// The index of one sky, which stands for all of them in an escaped ray's `Point`, or -1.
    [[nodiscard]] int sky() const { return skies_.empty() ? -1 : skies_.front(); }
    [[nodiscard]] bool isSky(int light) const { return at(light).type == LightType::Infinite; }
    [[nodiscard]] bool isDistant(int light) const { return at(light).isDistant(); }
    /// Whether it is one of several skies.
    [[nodiscard]] bool isMixed(int light) const { return at(light).mixed; }
    /// The probability that `samplePoint` picks this light.
    [[nodiscard]] double chance(int light) const { return at(light).chance; }
    /// Marks a point that was sampled on a light with that light and the medium around it.
    void assign(int light, Point& point) const {
        point.light = light;
        point.medium = at(light).medium;
    }

    /// Calls `use` with a light's `LightModel`.
    template <class Use> [[nodiscard]] auto visit(int light, Use use) const {
        return std::visit(use, at(light).model);
    }
    /// The same for the light of a point. On a surface, that needs no look-up of its type.
    template <class Use> [[nodiscard]] auto visit(const Point& point, Use use) const {
        if (point.onSurface()) return use(*std::get_if<AreaLight>(&at(point.light).model));
        return visit(point.light, use);
    }

    /// Picks a light, mostly by power, and a point on it. There must be a light.
    void samplePoint(Numbers numbers, Point& point) const;
    void samplePoint(int light, Vec2 u, Point& point) const;
    [[nodiscard]] LightSource source(const Point& point) const;
    Numbers invertPoint(const Point& point, Rng& rng) const;
    /// Whether a ray can hit the point: its light is no delta distribution.
    [[nodiscard]] bool canBeHit(const Point& point) const {
        return point.onSurface() || isSky(point.light);
    }

    /// Samples the direction in which light leaves a point, or for a distant one the ray's origin.
    Vec3 sampleRay(const Point& point, Vec2 u, Vec3& origin) const;
    [[nodiscard]] LightEmission emission(const Point& point, const Vec3& w) const;
    /// The inverse of `sampleRay`. `through` is any point on the ray.
    [[nodiscard]] Vec2 invertRay(const Point& point, const Vec3& w, const Vec3& through) const;

private:
    // NOLINTNEXTLINE(bugprone-exception-escape): it sees an unreachable throw in std::variant.
    struct Light {
        LightModels::Variant model;
        LightType type;
        bool mixed = false;
        double chance = 0;
        const Medium* medium = nullptr;

        [[nodiscard]] bool isDistant() const {
            return type == LightType::DeltaDirection || type == LightType::Infinite;
        }
    };

    int add(LightModels::Variant model);
    [[nodiscard]] const Light& at(int light) const { return lights_[static_cast<size_t>(light)]; }
    [[nodiscard]] LightSource ownSource(int light, const Point& point) const;
    [[nodiscard]] double dimming(const Point& point) const;
    [[nodiscard]] LightSource mixedSource(const Point& point) const;

    std::vector<Light> lights_;
    std::vector<int> skies_;
    Discrete choice_;
    const Solids* solids_ = nullptr;
    double cameraFactor_ = 1;
};

} // namespace rjmlt
