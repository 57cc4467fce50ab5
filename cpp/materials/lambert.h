// An ideal diffuse reflector.
//
// - albedo: the share of light reflected.
#pragma once

#include "materials/parameters.h"
#include "sampling/warps.h"

namespace rjmlt {

/// Cosine-weighted sampling of the front, for the models that reflect diffusely.
struct DiffuseLobe {
    static std::optional<Direction> sample(const TexturePoint&, const Vec3& wi, Numbers n) {
        if (!(wi.z > 0)) return {};
        return Direction{CosineHemisphere::sample(n.u)};
    }
    /// The response of the BSDF `color` / pi.
    static Response respond(const Query& q, Rgb color) {
        return {color * (q.wo.z * kInvPi), q.wo.z * kInvPi, q.wi.z * kInvPi};
    }
    static Numbers invert(const TexturePoint&, const Query& q, Rng& rng) {
        return {rng.uniform(), CosineHemisphere::invert(q.wo)};
    }
};

class Lambert : public DiffuseLobe {
public:
    static constexpr std::string_view kName = "lambert";

    explicit Lambert(Parameters& p) : albedo_(p.texture("albedo")) {}
    static Traits traits() { return {.smooth = true, .similarWithin = Traits::kLambertian}; }

    [[nodiscard]] Response evaluate(const TexturePoint& at, const Query& q) const {
        return reflectsSmoothly(q) ? respond(q, at.color(albedo_)) : Response{};
    }

private:
    Texture albedo_;
};

} // namespace rjmlt
