// A smooth or rough dielectric layer over a base, as plastic and coats have.
#pragma once

#include "bsdfs/parts/finish.h"
#include "bsdfs/parts/fresnel.h"
#include "bsdfs/parts/two_lobes.h"

namespace rjmlt {

/// `Base` is what lies under the layer, as seen from outside. It has `sample`, `evaluate` and
/// `invert`, which also take the refraction of wi and wo into the layer.
template <class Base> class Varnished {
public:
    /// `eta` is the outer index over the layer's. `baseWeight` is from `weightUnderLayer`.
    Varnished(const Finish& finish, double eta, const Base& base, double baseWeight)
        : eta_(eta), finish_(finish), base_(base), baseWeight_(baseWeight) {}

    [[nodiscard]] std::optional<Direction> sample(const Vec3& wi, Numbers n) const {
        if (!(wi.z > 0)) return {};
        const Fresnel in(eta_, wi.z);
        if (Coin{glossProbability(in)}.sample(n.choice)) return finish_.sample(wi, n.u);
        return base_.sample(wi, in, n);
    }

    [[nodiscard]] Response evaluate(const Query& q) const {
        if (!(q.wi.z > 0 && q.wo.z > 0)) return {};
        const Fresnel in(eta_, q.wi.z), out(eta_, q.wo.z);
        return blend(gloss(q), under(q, in, out), glossProbability(in), glossProbability(out));
    }

    Numbers invert(const Query& q, Rng& rng) const {
        const Fresnel in(eta_, q.wi.z), out(eta_, q.wo.z);
        return invertBlend(
            glossProbability(in), gloss(q).pdf, under(q, in, out).pdf, rng,
            [&] { return Numbers{rng.uniform(), finish_.invert(q, rng)}; },
            [&] { return base_.invert(q, in, out, rng); });
    }

private:
    [[nodiscard]] double glossProbability(const Fresnel& fresnel) const {
        const double r = fresnel.reflectance();
        return r / (r + (1 - r) * baseWeight_);
    }

    [[nodiscard]] Response gloss(const Query& q) const {
        const Finish::Reflection r = finish_.evaluate(q);
        if (r.pdf == 0) return {};
        return {Rgb(r.value * Fresnel(eta_, r.cosine).reflectance()), r.pdf, r.reversePdf};
    }

    [[nodiscard]] Response under(const Query& q, const Fresnel& in, const Fresnel& out) const {
        Response r = base_.evaluate(q, in, out);
        r.value *= (1 - in.reflectance()) * (1 - out.reflectance());
        return r;
    }

    double eta_;
    Finish finish_;
    Base base_;
    double baseWeight_; ///< The base's rough albedo, for choosing a lobe; above zero.
};

/// The transmittance of the layer, for light that goes down and up at these two cosines.
inline Rgb throughLayer(Rgb absorption, double cosIn, double cosOut) {
    return absorption.isBlack() ? Rgb(1) : attenuation(absorption * (1 / cosIn + 1 / cosOut));
}

/// A base's sampling weight. The lower bound prevents fireflies at bright texels of a dark texture.
inline double weightUnderLayer(Rgb absorption, double albedo) {
    return std::clamp(throughLayer(absorption, 1, 1).mean() * albedo, 0.05, 1.0);
}

} // namespace rjmlt
