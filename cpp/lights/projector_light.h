// A point that shines through a picture. Rays are uniform on the picture.
//
// - position, intensity: see `DeltaPositionLight`.
// - axes: as a camera's. u runs along the first, and v along the second.
// - image: a factor on the intensity.
// - half_width, half_height: the picture's, at unit distance.
// - even: the intensity grows as 1 / cos^3, to light the picture's plane evenly.
#pragma once

#include "lights/light_model.h"

namespace rjmlt {

class ProjectorLight : public DeltaPositionLight {
public:
    static constexpr std::string_view kName = "projector";

    explicit ProjectorLight(LightParameters& p)
        : DeltaPositionLight(p), frame_(p.axes("axes")), image_(p.texture("image")),
          half_{p.number("half_width", 1e-8, 1e8), p.number("half_height", 1e-8, 1e8)},
          even_(p.flag("even")) {}

    [[nodiscard]] double power() const {
        return meanIntensity() * (even_ ? area() : 2 * kPi * boundingCone().drop);
    }
    [[nodiscard]] std::vector<EmitterBounds> emitters() const {
        return beam(frame_.n, boundingCone(), meanIntensity());
    }

    Vec3 sampleRay(const Point& point, Vec2 u, Vec3& origin) const {
        origin = point.p;
        return frame_.toWorld(normalize({(2 * u.x - 1) * half_.x, (2 * u.y - 1) * half_.y, 1}));
    }
    [[nodiscard]] LightEmission emission(const Point&, const Vec3& direction) const {
        const Vec3 w = frame_.toLocal(direction);
        const Vec2 uv = onPicture(w);
        const bool inside = std::max(std::abs(uv.x - 0.5), std::abs(uv.y - 0.5)) < 0.5 + 1e-12;
        if (!(w.z > 0 && inside)) return {};
        const double inverseCube = 1 / (w.z * w.z * w.z);
        return {image_->at(uv) * (even_ ? inverseCube : 1), inverseCube / area()};
    }
    [[nodiscard]] Vec2 invertRay(const Point&, const Vec3& w, const Vec3&) const {
        return unitSquare(onPicture(frame_.toLocal(w)));
    }

private:
    [[nodiscard]] double meanIntensity() const { return (intensity() * image_->mean()).mean(); }
    [[nodiscard]] double area() const { return 4 * half_.x * half_.y; }
    [[nodiscard]] UniformCone boundingCone() const {
        return UniformCone::ofAngle(std::atan(std::hypot(half_.x, half_.y)));
    }
    [[nodiscard]] Vec2 onPicture(const Vec3& w) const {
        return {0.5 + w.x / (2 * w.z * half_.x), 0.5 + w.y / (2 * w.z * half_.y)};
    }

    Frame frame_;
    const Texture* image_;
    Vec2 half_;
    bool even_;
};

} // namespace rjmlt
