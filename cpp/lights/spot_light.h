// A point that emits into a cone, which may be the whole sphere. Directions are uniform in it.
//
// - position, intensity: see `DeltaPositionLight`.
// - direction: the cone's axis. Or `axes`, as a camera's, which also orient the image.
// - inner_angle, outer_angle: the half-angles, in degrees, between which the intensity fades.
// - falloff: see `Falloff`.
// - image: an optional factor on the intensity. Its unit square just holds the cone.
#pragma once

#include "lights/light_model.h"

namespace rjmlt {

class SpotLight : public DeltaPositionLight {
public:
    static constexpr std::string_view kName = "spot";

    explicit SpotLight(LightParameters& p)
        : DeltaPositionLight(p),
          frame_(p.has("axes") ? p.axes("axes") : Frame::around(p.direction("direction"))),
          inner_(radians(p.number("inner_angle", 0, 180))),
          outer_(radians(p.number("outer_angle", 1e-6, 180))), cone_(UniformCone::ofAngle(outer_)),
          falloff_(falloffNamed(p.word("falloff"))), image_(p.optionalTexture("image")),
          imageSize_(2 * std::tan(outer_)) {
        require(inner_ <= outer_, "a spot light's inner angle must not exceed its outer angle");
        require(image_ == nullptr || outer_ < radians(90),
                "a spot light with a texture needs an outer angle below 90 degrees");
    }

    [[nodiscard]] double power() const { return meanIntensity() * (2 * kPi * cone_.drop); }
    [[nodiscard]] std::vector<EmitterBounds> emitters() const {
        return beam(frame_.n, cone_, meanIntensity());
    }

    Vec3 sampleRay(const Point& point, Vec2 u, Vec3& origin) const {
        origin = point.p;
        return frame_.toWorld(cone_.sample(u));
    }
    [[nodiscard]] LightEmission emission(const Point&, const Vec3& direction) const {
        const Vec3 w = frame_.toLocal(direction);
        const double pdf = cone_.pdf(w);
        if (pdf == 0) return {};
        if (image_ == nullptr) return {Rgb(falloff(w.z)), pdf};
        const double size = w.z * imageSize_;
        return {image_->at(Vec2{0.5 + w.x / size, 0.5 + w.y / size}) * falloff(w.z), pdf};
    }
    [[nodiscard]] Vec2 invertRay(const Point&, const Vec3& w, const Vec3&) const {
        return cone_.invert(frame_.toLocal(w));
    }

private:
    /// How the intensity fades: linearly in the angle, or as a smoothstep, the fourth power or the
    /// square of a ramp in its cosine.
    enum class Falloff : uint8_t { Linear, Smooth, Quartic, Quadratic };

    static Falloff falloffNamed(const std::string& name) {
        constexpr std::array kNames{"linear", "smooth", "quartic", "quadratic"};
        const auto index = std::ranges::find(kNames, name) - kNames.begin();
        require(index < std::ssize(kNames), inQuotes(name) + " is not a falloff");
        return static_cast<Falloff>(index);
    }

    [[nodiscard]] double meanIntensity() const {
        return (image_ != nullptr ? intensity() * image_->mean() : intensity()).mean();
    }
    [[nodiscard]] double falloff(double cosine) const {
        if (inner_ >= outer_) return 1;
        if (falloff_ != Falloff::Linear) {
            const double edge = std::cos(outer_);
            const double x = unitInterval((cosine - edge) / (std::cos(inner_) - edge));
            if (falloff_ == Falloff::Quadratic) return x * x;
            return falloff_ == Falloff::Smooth ? x * x * (3 - 2 * x) : square(x * x);
        }
        const double angle = std::acos(std::clamp(cosine, -1.0, 1.0));
        return std::clamp((outer_ - angle) / (outer_ - inner_), 0.0, 1.0);
    }

    Frame frame_;
    double inner_, outer_; ///< In radians.
    UniformCone cone_;
    Falloff falloff_;
    const Texture* image_;
    double imageSize_; ///< On the plane z = 1 of `frame_`.
};

} // namespace rjmlt
