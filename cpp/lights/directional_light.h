// Parallel light.
//
// - direction: points at the light.
// - irradiance: on a surface that faces it.
#pragma once

#include "lights/light_model.h"

namespace rjmlt {

class DirectionalLight : public DistantLight {
public:
    static constexpr std::string_view kName = "directional";
    static constexpr LightType kType = LightType::DeltaDirection;

    explicit DirectionalLight(LightParameters& p)
        : direction_(p.direction("direction")), irradiance_(p.color("irradiance")) {}

    [[nodiscard]] double power() const { return irradiance_.mean() * beamArea(); }

    void samplePoint(Vec2, Point& point) const {
        point.place(Point::Kind::Distant, direction_, nullptr);
    }
    [[nodiscard]] LightSource source(const Point&) const { return {irradiance_, 1}; }
    static Vec2 invertPoint(const Point&, Rng& rng) { return rng.uniform2(); }

    double sampleDirect(uint32_t, const Vec3&, Vec2 u, Point& point) const {
        samplePoint(u, point);
        return 1;
    }
    static double directPdf(const Vec3&, const Point&) { return 1; }
    static Vec2 invertDirect(const Vec3&, const Point&, Rng& rng) { return rng.uniform2(); }

private:
    Vec3 direction_;
    Rgb irradiance_;
};

} // namespace rjmlt
