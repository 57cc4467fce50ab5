// All lights as one sampler. The choice of light is part of every density. The skies and suns
// overlap, so they act as one light whose density is their mixture.
#pragma once

#include <variant>
#include <vector>

#include "scene/light_models.h"

namespace rjmlt {

class Lights {
public:
    template <LightModel... Models> using OneOf = std::variant<Models...>;
    using Model = OneOf<AreaLight, SpotLight, DirectionalLight, CapLight, EnvironmentLight>;

    /// What a point emits, apart from its dependence on direction.
    struct Source {
        Rgb color;
        double pdf = 0; ///< Of the point: by area, by solid angle if distant, else a probability.
    };
    /// The factor of `Source::color` that leaves in one direction, with its cosine.
    struct Emission {
        Rgb value;
        double pdf = 0; ///< By solid angle; from a distant light, by area across the beam.
    };

    /// Returns the light's index, or -1 if it emits nothing.
    int add(Model model);
    void commit(const BoundingSphere& bounds);
    /// Tells a light's subpaths which medium they start in.
    void setMedium(int light, const Medium* medium) { at(light).medium = medium; }

    [[nodiscard]] int count() const { return static_cast<int>(lights_.size()); }
    /// A light that stands for all that an escaping ray can find, or -1.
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

    /// There must be a light.
    void samplePoint(Numbers numbers, Point& point) const;
    void samplePoint(int light, Numbers numbers, Point& point) const;
    [[nodiscard]] Source source(const Point& point) const;
    Numbers invertPoint(const Point& point, Rng& rng) const;
    /// Whether a walk can run into the point.
    [[nodiscard]] bool canBeHit(const Point& point) const {
        return point.onSurface() || std::holds_alternative<CapLight>(at(point.light).model) ||
               std::holds_alternative<EnvironmentLight>(at(point.light).model);
    }

    /// The direction in which light leaves a point. From a distant point that is fixed, and the
    /// numbers place the ray's `origin` on a disk that shades the whole scene instead.
    Vec3 sampleRay(const Point& point, Vec2 u, Vec3& origin) const;
    [[nodiscard]] Emission emission(const Point& point, const Vec3& w) const;
    /// `through` is any point on the ray.
    [[nodiscard]] Vec2 invertRay(const Point& point, const Vec3& w, const Vec3& through) const;

private:
    struct Light {
        Model model;
        const Medium* medium = nullptr;
    };

    Light& at(int light) { return lights_[static_cast<size_t>(light)]; }
    [[nodiscard]] const Light& at(int light) const { return lights_[static_cast<size_t>(light)]; }
    [[nodiscard]] Source skySource(int light, const Point& point) const;
    int skyByShare(const Point& point, Rng& rng) const;

    std::vector<Light> lights_;
    std::vector<int> skies_;
    Discrete choice_;
    BoundingSphere bounds_;
};

} // namespace rjmlt
