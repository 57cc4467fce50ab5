// A thin diffuser, such as paper.
#pragma once

#include "bsdfs/scattering.h"
#include "sampling/distributions.h"

namespace rjmlt {

class DiffuseTransmissionBsdf {
public:
    /// `through` is the share of the scattered light that leaves on the far side.
    DiffuseTransmissionBsdf(Rgb albedo, double through) : albedo_(albedo), through_{through} {}

    [[nodiscard]] std::optional<Direction> sample(const Vec3& wi, Numbers n) const {
        Vec3 wo = CosineHemisphere::sample(n.u);
        wo.z = std::copysign(wo.z, through_.sample(n.choice) ? -wi.z : wi.z);
        return Direction{wo};
    }

    [[nodiscard]] Response evaluate(const Query& q) const {
        if (q.specular) return {};
        const double f = (crosses(q) ? through_.first : 1 - through_.first) * kInvPi;
        const double pdf = f * std::abs(q.wo.z);
        return {albedo_ * pdf, pdf, f * std::abs(q.wi.z)};
    }

    Numbers invert(const Query& q, Rng& rng) const {
        return {through_.invert(crosses(q), rng.uniform()), CosineHemisphere::invert(q.wo)};
    }

private:
    static bool crosses(const Query& q) { return q.wi.z * q.wo.z < 0; }

    Rgb albedo_;
    Coin through_;
};

} // namespace rjmlt
