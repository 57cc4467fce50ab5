// A distant spherical cap of constant radiance: the sun, or a constant environment.
//
// - direction: points at its centre. Or `axes`, the last of which does.
// - angle: its angular radius, in degrees.
// - radiance
#pragma once

#include "lights/light_model.h"

namespace rjmlt {

class CapLight : public DistantLight {
public:
    static constexpr std::string_view kName = "cap";
    static constexpr LightType kType = LightType::Infinite;

    explicit CapLight(LightParameters& p)
        : frame_(p.has("axes") ? p.axes("axes") : Frame::around(p.direction("direction"))),
          cone_(coneOf(p.number("angle", 0, 180))), radiance_(p.color("radiance")) {}

    [[nodiscard]] double power() const {
        return radiance_.mean() * 2 * kPi * cone_.drop * beamArea();
    }

    void samplePoint(Vec2 u, Point& point) const {
        point.place(Point::Kind::Distant, frame_.toWorld(cone_.sample(u)), nullptr);
    }
    [[nodiscard]] LightSource source(const Point& point) const {
        const double pdf = cone_.pdf(frame_.toLocal(point.p));
        return {pdf > 0 ? radiance_ : Rgb(), pdf};
    }
    Vec2 invertPoint(const Point& point, Rng&) const {
        return cone_.invert(frame_.toLocal(point.p));
    }

    double sampleDirect(uint32_t, const Vec3&, Vec2 u, Point& point) const {
        samplePoint(u, point);
        return source(point).pdf;
    }
    [[nodiscard]] double directPdf(const Vec3&, const Point& point) const {
        return source(point).pdf;
    }
    Vec2 invertDirect(const Vec3&, const Point& point, Rng& rng) const {
        return invertPoint(point, rng);
    }

private:
    static UniformCone coneOf(double degrees) {
        require(degrees >= 1e-4, "a sun's angle must be from 0.0001 to 180 degrees");
        return UniformCone::ofAngle(radians(degrees));
    }

    Frame frame_;
    UniformCone cone_;
    Rgb radiance_;
};

} // namespace rjmlt
