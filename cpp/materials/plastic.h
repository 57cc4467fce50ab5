// A diffuse base under a dielectric coating, with interreflection between the two.
//
// - albedo: that of the base.
// - The layer's parameters: see `Varnished`.
#pragma once

#include "materials/lambert.h"
#include "materials/varnish.h"

namespace rjmlt {

class PlasticBase {
public:
    static constexpr std::string_view kName = "plastic";

    PlasticBase(Parameters& p, double eta, Rgb absorption)
        : albedo_(p.texture("albedo")), absorption_(absorption), eta_(eta),
          trapped_(diffuseReflectance(1 / eta)) {}
    static bool smooth() { return true; }
    static double similarWithin() { return Traits::kNearlyDiffuse; }
    [[nodiscard]] double weight() const {
        return weightUnderLayer(absorption_, albedo_.mean().max());
    }

    static std::optional<Direction> sample(const TexturePoint& at, const Vec3& wi, const Fresnel&,
                                           Numbers n) {
        return DiffuseLobe::sample(at, wi, n);
    }

    [[nodiscard]] Response evaluate(const TexturePoint& at, const Query& q, const Fresnel&,
                                    const Fresnel&) const {
        if (q.specular) return {};
        const Rgb albedo = at.color(albedo_);
        // Interreflection is a geometric series with the sum 1 / (1 - albedo * trapped). The clamp
        // keeps it finite for an albedo far above one.
        const Rgb escaping =
            (Rgb(1) - albedo * trapped_).map([](float x) { return std::max(x, 1e-6F); });
        return DiffuseLobe::respond(q, albedo / escaping * (eta_ * eta_) *
                                           throughLayer(absorption_, q.wi.z, q.wo.z));
    }

    static Numbers invert(const TexturePoint& at, const Query& q, const Fresnel&, const Fresnel&,
                          Rng& rng) {
        return DiffuseLobe::invert(at, q, rng);
    }

private:
    Texture albedo_;
    Rgb absorption_;
    double eta_, trapped_;
};

using Plastic = Varnished<PlasticBase>;

} // namespace rjmlt
