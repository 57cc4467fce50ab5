// The interface of a light, and two base classes with what lights of one type have in common.
//
// A distant light's "point" is the direction towards it, so its density is in solid angle.
#pragma once

#include <concepts>
#include <vector>

#include "lights/light_bvh.h"
#include "lights/light_parameters.h"
#include "sampling/warps.h"

namespace rjmlt {

/// As in pbrt. An `Infinite` light, or "sky", is a distant one that an escaping ray can hit.
enum class LightType : uint8_t { Area, DeltaPosition, DeltaDirection, Infinite };

/// The part of a point's emission that does not depend on direction: a radiance, a point light's
/// intensity or a directional light's irradiance.
struct LightSource {
    Rgb color;
    double pdf = 0; ///< Of the point: by area, by solid angle if distant, or else a probability.
};

/// The directional part of emission: the factor on `LightSource::color`, which on a surface
/// includes the cosine, and the density with which `sampleRay` makes that ray.
struct LightEmission {
    Rgb value;
    double pdf = 0; ///< By solid angle; from a distant light, by area across the beam.
};

template <class L>
concept LightModel =
    requires(L& unfinished, const L& light, BoundingSphere bounds, Point& out, const Point& point,
             Vec3& origin, Vec3 p, Vec3 w, Vec2 u, uint32_t emitter, Rng& rng) {
        { L::kType } -> std::convertible_to<LightType>;
        // Called once, before anything is sampled.
        unfinished.setSceneBounds(bounds);
        // An estimate of the flux, for choosing among lights. It is zero only if the light is off.
        { light.power() } -> std::same_as<double>;

        // The first vertex of a light subpath. An inverse draws afresh what the point does not fix.
        light.samplePoint(u, out);
        { light.source(point) } -> std::same_as<LightSource>;
        { light.invertPoint(point, rng) } -> std::same_as<Vec2>;

        // Its first ray, which leaves `origin` along the result. `p` is any point on the ray.
        { light.sampleRay(point, u, origin) } -> std::same_as<Vec3>;
        { light.emission(point, w) } -> std::same_as<LightEmission>;
        { light.invertRay(point, w, p) } -> std::same_as<Vec2>;

        // The parts of the light among which the light BVH chooses, and the index of a point's
        // part.
        { light.emitters() } -> std::same_as<std::vector<EmitterBounds>>;
        { light.emitterOf(point) } -> std::same_as<uint32_t>;

        // Next-event estimation: a point on one emitter, for a receiver at `p`, and its density.
        { light.sampleDirect(emitter, p, u, out) } -> std::same_as<double>;
        { light.directPdf(p, point) } -> std::same_as<double>;
        { light.invertDirect(p, point, rng) } -> std::same_as<Vec2>;
    };

/// The base of a light at one point. It leaves `power`, `emitters` and the ray to its subclass.
///
/// - position
/// - intensity: flux per steradian, which `emission` multiplies.
class DeltaPositionLight {
public:
    static constexpr LightType kType = LightType::DeltaPosition;

    explicit DeltaPositionLight(LightParameters& p)
        : position_(p.position("position")), intensity_(p.color("intensity")) {}
    static void setSceneBounds(const BoundingSphere&) {}

    [[nodiscard]] const Vec3& position() const { return position_; }
    [[nodiscard]] Rgb intensity() const { return intensity_; }

    void samplePoint(Vec2, Point& point) const {
        point.place(Point::Kind::Spot, position_, nullptr);
    }
    [[nodiscard]] LightSource source(const Point&) const { return {intensity_, 1}; }
    static Vec2 invertPoint(const Point&, Rng& rng) { return rng.uniform2(); }

    static uint32_t emitterOf(const Point&) { return 0; }
    double sampleDirect(uint32_t, const Vec3&, Vec2 u, Point& point) const {
        samplePoint(u, point);
        return 1;
    }
    static double directPdf(const Vec3&, const Point&) { return 1; }
    static Vec2 invertDirect(const Vec3&, const Point&, Rng& rng) { return rng.uniform2(); }

protected:
    /// The one emitter of a light that shines within a cone around `axis`.
    [[nodiscard]] std::vector<EmitterBounds> beam(const Vec3& axis, const UniformCone& cone,
                                                  double meanIntensity) const {
        EmitterBounds bounds(position_, 0, meanIntensity);
        bounds.aim(axis, 1 - cone.drop, 1);
        return {bounds};
    }

private:
    Vec3 position_;
    Rgb intensity_;
};

/// The base of a distant light. Its point fixes a ray's direction, so the numbers place the ray's
/// origin, on a disk that covers the scene's bounding sphere. It is not in the light BVH.
class DistantLight {
public:
    void setSceneBounds(const BoundingSphere& bounds) { bounds_ = bounds; }

    Vec3 sampleRay(const Point& point, Vec2 u, Vec3& origin) const {
        const Vec2 p = UniformDisk::sample(u);
        origin = bounds_.center + Frame::around(point.p).toWorld({p.x, p.y, 1}) * bounds_.radius;
        return -point.p;
    }
    [[nodiscard]] LightEmission emission(const Point&, const Vec3&) const {
        return {Rgb(1), kInvPi / square(bounds_.radius)};
    }
    [[nodiscard]] Vec2 invertRay(const Point& point, const Vec3&, const Vec3& through) const {
        const Vec3 p =
            Frame::around(point.p).toLocal(through - bounds_.center) * (1 / bounds_.radius);
        return UniformDisk::invert({p.x, p.y});
    }

    static std::vector<EmitterBounds> emitters() { return {}; }
    static uint32_t emitterOf(const Point&) { return 0; }

protected:
    /// The area of that disk.
    [[nodiscard]] double beamArea() const { return kPi * square(bounds_.radius); }

private:
    BoundingSphere bounds_;
};

} // namespace rjmlt
