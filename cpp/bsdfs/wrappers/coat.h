// Any opaque BSDF under a dielectric coating, without interreflection between the two (Weidlich
// and Wilkie 2007).
#pragma once

#include "bsdfs/bsdf.h"
#include "bsdfs/parts/varnish.h"

namespace rjmlt {

class CoatedBase {
public:
    /// `absorption` is the layer's optical depth, straight down.
    CoatedBase(const Bsdf& substrate, Rgb absorption, double eta)
        : substrate_(&substrate), absorption_(absorption), eta_(eta) {}

    [[nodiscard]] std::optional<Direction> sample(const Vec3& wi, const Fresnel& in,
                                                  Numbers n) const {
        const std::optional<Direction> inner = substrate_->sample(inside(wi, in), n);
        if (!inner) return {};
        const double x = inner->wo.x / eta_, y = inner->wo.y / eta_;
        const double z2 = 1 - x * x - y * y;
        if (!(z2 > 0 && inner->wo.z > 0)) return {};
        return Direction{{x, y, std::sqrt(z2)}, inner->specular};
    }

    [[nodiscard]] Response evaluate(const Query& q, const Fresnel& in, const Fresnel& out) const {
        if (in.cosT == 0 || out.cosT == 0) return {};
        const Response r = substrate_->evaluate(inside(q, in, out));
        const Rgb value = r.value * throughLayer(absorption_, in.cosT, out.cosT);
        if (q.specular) return {value, r.pdf, r.reversePdf};
        // The Jacobian of refraction: solid angle inside the layer per solid angle outside.
        const double forward = eta_ * eta_ * q.wo.z / out.cosT;
        const double reverse = eta_ * eta_ * q.wi.z / in.cosT;
        return {value * forward, r.pdf * forward, r.reversePdf * reverse};
    }

    Numbers invert(const Query& q, const Fresnel& in, const Fresnel& out, Rng& rng) const {
        return substrate_->invert(inside(q, in, out), rng);
    }

private:
    [[nodiscard]] Vec3 inside(const Vec3& w, const Fresnel& fresnel) const {
        return {w.x * eta_, w.y * eta_, fresnel.cosT};
    }
    [[nodiscard]] Query inside(const Query& q, const Fresnel& in, const Fresnel& out) const {
        return {inside(q.wi, in), inside(q.wo, out), q.specular, q.transport};
    }

    const Bsdf* substrate_;
    Rgb absorption_;
    double eta_;
};

using CoatBsdf = Varnished<CoatedBase>;

} // namespace rjmlt
