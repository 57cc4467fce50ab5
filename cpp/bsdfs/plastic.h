// A diffuse base under a dielectric coating, with interreflection between the two.
#pragma once

#include "bsdfs/parts/lobes.h"
#include "bsdfs/parts/varnish.h"

namespace rjmlt {

class PlasticBase {
public:
    /// `absorption` is the layer's optical depth, straight down, and `trapped` its diffuse
    /// reflectance from within.
    PlasticBase(Rgb albedo, Rgb absorption, double eta, double trapped) : absorption_(absorption) {
        // Interreflection is a geometric series with the sum 1 / (1 - albedo * trapped). The clamp
        // keeps it finite for an albedo far above one.
        const Rgb escaping =
            (Rgb(1) - albedo * trapped).map([](float x) { return std::max(x, 1e-6F); });
        color_ = albedo / escaping * (eta * eta);
    }

    static std::optional<Direction> sample(const Vec3& wi, const Fresnel&, Numbers n) {
        return DiffuseLobe::sample(wi, n);
    }

    [[nodiscard]] Response evaluate(const Query& q, const Fresnel&, const Fresnel&) const {
        if (q.specular) return {};
        return DiffuseLobe::respond(q, color_ * throughLayer(absorption_, q.wi.z, q.wo.z));
    }

    static Numbers invert(const Query& q, const Fresnel&, const Fresnel&, Rng& rng) {
        return DiffuseLobe::invert(q, rng);
    }

private:
    Rgb color_, absorption_;
};

using PlasticBsdf = Varnished<PlasticBase>;

} // namespace rjmlt
