// The scene's lights: what they emit, and how light subpaths start on them. Every density of a
// point includes the probability of choosing its light.
//
// A "sky" is a distant light that an escaping ray can hit: an environment or a sun. Skies overlap
// in direction, so they act as one light, with their summed radiance and the mixture of their
// densities.
#pragma once

#include <variant>
#include <vector>

#include "lights/light_models.h"

namespace rjmlt {

class Lights {
public:
    template <LightModel... Models> using OneOf = std::variant<Models...>;
    using Model = OneOf<AreaLight, SpotLight, DirectionalLight, CapLight, EnvironmentLight>;

    /// The part of a point's emission that does not depend on direction: a radiance, a spot's
    /// intensity or a directional light's irradiance.
    struct Source {
        Rgb color;
        double pdf = 0; ///< Of the point: by area, by solid angle if distant, else a probability.
    };
    /// The directional part of emission: the factor on `Source::color`, which on a surface includes
    /// the cosine, and the density with which `sampleRay` makes that ray.
    struct Emission {
        Rgb value;
        double pdf = 0; ///< By solid angle; from a distant light, by area across the beam.
    };

    /// Returns the light's index, or -1 if it emits nothing.
    int add(Model model);
    /// Returns whether there was any. It renumbers the lights, so no shape may have one yet.
    bool removeDistant();
    void commit(const BoundingSphere& bounds);
    /// Sets the medium in which a local light's subpaths start.
    void setMedium(int light, const Medium* medium) { at(light).medium = medium; }

    [[nodiscard]] int count() const { return static_cast<int>(lights_.size()); }
    /// The index of one sky, which stands for all of them in an escaped ray's `Point`, or -1.
    [[nodiscard]] int sky() const { return skies_.empty() ? -1 : skies_.front(); }
    [[nodiscard]] const Model& model(int light) const { return at(light).model; }
    [[nodiscard]] bool isDistant(int light) const;
    /// The probability that `samplePoint` picks this light.
    [[nodiscard]] double chance(int light) const { return choice_.pdf(static_cast<size_t>(light)); }
    /// Marks a point that was sampled on a light with that light and the medium around it.
    void assign(int light, Point& point) const {
        point.light = light;
        point.medium = at(light).medium;
    }

    /// Picks a light, mostly by power, and a point on it. There must be a light.
    void samplePoint(Numbers numbers, Point& point) const;
    void samplePoint(int light, Numbers numbers, Point& point) const;
    [[nodiscard]] Source source(const Point& point) const;
    Numbers invertPoint(const Point& point, Rng& rng) const;
    /// Whether a ray can hit the point: its light is no delta distribution.
    [[nodiscard]] bool canBeHit(const Point& point) const {
        return point.onSurface() || std::holds_alternative<CapLight>(at(point.light).model) ||
               std::holds_alternative<EnvironmentLight>(at(point.light).model);
    }

    /// Samples the direction in which light leaves a point. A distant point fixes the direction, so
    /// `u` instead places the ray's `origin` on a disk that covers the scene's bounding sphere.
    Vec3 sampleRay(const Point& point, Vec2 u, Vec3& origin) const;
    [[nodiscard]] Emission emission(const Point& point, const Vec3& w) const;
    /// The inverse of `sampleRay`. `through` is any point on the ray.
    [[nodiscard]] Vec2 invertRay(const Point& point, const Vec3& w, const Vec3& through) const;

private:
    // NOLINTNEXTLINE(bugprone-exception-escape): it sees an unreachable throw in std::variant.
    struct Light {
        Model model;
        const Medium* medium = nullptr;
    };

    Light& at(int light) { return lights_[static_cast<size_t>(light)]; }
    [[nodiscard]] const Light& at(int light) const { return lights_[static_cast<size_t>(light)]; }
    [[nodiscard]] Source skySource(int light, const Point& point) const;
    int pickSkyByDensity(const Point& point, Rng& rng) const;

    std::vector<Light> lights_;
    std::vector<int> skies_;
    Discrete choice_;
    BoundingSphere bounds_;
};

} // namespace rjmlt
