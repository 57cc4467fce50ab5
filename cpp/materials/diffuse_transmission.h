// A thin diffuser, such as paper.
//
// - albedo: the share of light scattered.
// - transmittance: the share of that which leaves on the far side.
#pragma once

#include "materials/parameters.h"
#include "sampling/distributions.h"

namespace rjmlt {

class DiffuseTransmission {
public:
    static constexpr std::string_view kName = "diffuse_transmission";

    explicit DiffuseTransmission(Parameters& p)
        : albedo_(p.texture("albedo")), through_{p.number("transmittance", 0, 1)} {}
    static Traits traits() { return {.smooth = true, .transmits = true}; }

    [[nodiscard]] std::optional<Direction> sample(const TexturePoint&, const Vec3& wi,
                                                  Numbers n) const {
        Vec3 wo = CosineHemisphere::sample(n.u);
        wo.z = std::copysign(wo.z, through_.sample(n.choice) ? -wi.z : wi.z);
        return Direction{wo};
    }

    [[nodiscard]] Response evaluate(const TexturePoint& at, const Query& q) const {
        if (q.specular) return {};
        const double f = (crosses(q) ? through_.first : 1 - through_.first) * kInvPi;
        const double pdf = f * std::abs(q.wo.z);
        return {at.color(albedo_) * pdf, pdf, f * std::abs(q.wi.z)};
    }

    Numbers invert(const TexturePoint&, const Query& q, Rng& rng) const {
        return {through_.invert(crosses(q), rng.uniform()), CosineHemisphere::invert(q.wo)};
    }

private:
    static bool crosses(const Query& q) { return q.wi.z * q.wo.z < 0; }

    Texture albedo_;
    Coin through_;
};

} // namespace rjmlt
