// A rough diffuse reflector: the full model of Oren and Nayar (1994), with interreflection.
//
// - albedo: the share of light that one facet reflects.
// - roughness: sqrt(2) times the deviation of the facets' slopes, in radians.
#pragma once

#include "materials/lambert.h"

namespace rjmlt {

class OrenNayar : public DiffuseLobe {
public:
    static constexpr std::string_view kName = "oren_nayar";

    explicit OrenNayar(Parameters& p)
        : albedo_(p.texture("albedo")), roughness_(p.texture("roughness")) {}
    static Traits traits() { return {.smooth = true, .similarWithin = Traits::kNearlyDiffuse}; }

    [[nodiscard]] Response evaluate(const TexturePoint& at, const Query& q) const {
        if (!reflectsSmoothly(q)) return {};
        const double sigma2 = square(at.scalar(roughness_)) / 2;
        const double cosAlpha = std::min(q.wi.z, q.wo.z), cosBeta = std::max(q.wi.z, q.wo.z);
        const double sinAlpha = safeSqrt(1 - square(cosAlpha));
        const double sinBeta = safeSqrt(1 - square(cosBeta));
        // Both angles as fractions of a right angle.
        const double alpha = std::atan2(sinAlpha, cosAlpha) * (2 * kInvPi);
        const double beta = std::atan2(sinBeta, cosBeta) * (2 * kInvPi);
        const double cosPhi =
            sinBeta > 0
                ? std::clamp((q.wi.x * q.wo.x + q.wi.y * q.wo.y) / (sinAlpha * sinBeta), -1.0, 1.0)
                : 1;

        const double steep = sigma2 / (sigma2 + 0.09);
        const double c1 = 1 - 0.5 * sigma2 / (sigma2 + 0.33);
        const double c2 = 0.45 * steep * (sinAlpha - (cosPhi < 0 ? beta * beta * beta : 0));
        const double c3 = 0.125 * steep * square(alpha * beta);
        const double tanMiddle = (sinAlpha + sinBeta) / (cosAlpha + cosBeta);
        const double once =
            c1 + cosPhi * c2 * sinBeta / cosBeta + (1 - std::abs(cosPhi)) * c3 * tanMiddle;
        const double twice = 0.17 * sigma2 / (sigma2 + 0.13) * (1 - cosPhi * beta * beta);
        const Rgb albedo = at.color(albedo_);
        return respond(q, albedo * std::max(once, 0.0) + albedo * albedo * twice);
    }

private:
    Texture albedo_, roughness_;
};

} // namespace rjmlt
