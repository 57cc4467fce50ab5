// A smooth or rough metal.
//
// - albedo: a tint.
// - eta, k: the complex index of refraction.
// - roughness, distribution: see `Finish`.
#pragma once

#include "bsdfs/fresnel.h"
#include "materials/microfacet.h"

namespace rjmlt {

class Conductor {
public:
    static constexpr std::string_view kName = "conductor";

    explicit Conductor(Parameters& p)
        : albedo_(p.texture("albedo")), eta_(p.color("eta")), k_(p.color("k")), finish_(p) {}
    [[nodiscard]] Traits traits() const {
        return {.smooth = finish_.rough(),
                .nearlySpecular = finish_.nearlySpecular(),
                .similarWithin = finish_.similarWithin()};
    }

    [[nodiscard]] const Finish& finish() const { return finish_; }

    [[nodiscard]] std::optional<Direction> sample(const TexturePoint& at, const Vec3& wi,
                                                  Numbers n) const {
        return finish_.sample(at, wi, n.u);
    }

    [[nodiscard]] Response evaluate(const TexturePoint& at, const Query& q) const {
        const Finish::Reflection r = finish_.evaluate(at, q);
        if (r.pdf == 0) return {};
        return {at.color(albedo_) * conductorReflectance(eta_, k_, r.cosine) * r.value, r.pdf,
                r.reversePdf};
    }

    Numbers invert(const TexturePoint& at, const Query& q, Rng& rng) const {
        return {rng.uniform(), finish_.invert(at, q, rng)};
    }

private:
    Texture albedo_;
    Rgb eta_, k_;
    Finish finish_;
};

} // namespace rjmlt
