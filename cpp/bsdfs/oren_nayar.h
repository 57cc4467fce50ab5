// A rough diffuse reflector: the full model of Oren and Nayar (1994), with interreflection.
#pragma once

#include "bsdfs/parts/lobes.h"

namespace rjmlt {

class OrenNayarBsdf : public DiffuseLobe {
public:
    /// `sigma2` is the variance of the facets' slopes, in square radians.
    OrenNayarBsdf(Rgb albedo, double sigma2) : albedo_(albedo), sigma2_(sigma2) {}

    [[nodiscard]] Response evaluate(const Query& q) const {
        if (!reflectsSmoothly(q)) return {};
        const double cosAlpha = std::min(q.wi.z, q.wo.z), cosBeta = std::max(q.wi.z, q.wo.z);
        const double sinAlpha = safeSqrt(1 - square(cosAlpha));
        const double sinBeta = safeSqrt(1 - square(cosBeta));
        // Both angles as fractions of a right angle.
        const double alpha = angleOf(cosAlpha, sinAlpha) * (2 * kInvPi);
        const double beta = angleOf(cosBeta, sinBeta) * (2 * kInvPi);
        const double cosPhi =
            sinBeta > 0
                ? std::clamp((q.wi.x * q.wo.x + q.wi.y * q.wo.y) / (sinAlpha * sinBeta), -1.0, 1.0)
                : 1;

        const double steep = sigma2_ / (sigma2_ + 0.09);
        const double c1 = 1 - 0.5 * sigma2_ / (sigma2_ + 0.33);
        const double c2 = 0.45 * steep * (sinAlpha - (cosPhi < 0 ? beta * beta * beta : 0));
        const double c3 = 0.125 * steep * square(alpha * beta);
        const double tanMiddle = (sinAlpha + sinBeta) / (cosAlpha + cosBeta);
        const double once =
            c1 + cosPhi * c2 * sinBeta / cosBeta + (1 - std::abs(cosPhi)) * c3 * tanMiddle;
        const double twice = 0.17 * sigma2_ / (sigma2_ + 0.13) * (1 - cosPhi * beta * beta);
        return respond(q, albedo_ * std::max(once, 0.0) + albedo_ * albedo_ * twice);
    }

private:
    Rgb albedo_;
    double sigma2_;
};

} // namespace rjmlt
