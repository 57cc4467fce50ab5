// A smooth or rough dielectric layer over a base, as plastic and coats have.
//
// - ior: the layer's index.
// - absorption: its optical depth, straight down.
// - roughness, distribution: see `Finish`.
#pragma once

#include "bsdfs/fresnel.h"
#include "materials/microfacet.h"
#include "materials/two_lobes.h"

namespace rjmlt {

/// `Base` is what lies under the layer, as seen from outside. It has `sample`, `evaluate` and
/// `invert`, which also take the refraction of wi and wo into the layer.
template <class Base> class Varnished {
public:
    static constexpr std::string_view kName = Base::kName;

    explicit Varnished(Parameters& p)
        : eta_(1 / p.ior()), finish_(p), base_(p, eta_, p.color("absorption")),
          baseWeight_(base_.weight()) {}
    [[nodiscard]] Traits traits() const {
        return {.smooth = finish_.rough() || base_.smooth(),
                .similarWithin = std::min(finish_.similarWithin(), base_.similarWithin())};
    }

    [[nodiscard]] std::optional<Direction> sample(const TexturePoint& at, const Vec3& wi,
                                                  Numbers n) const {
        if (!(wi.z > 0)) return {};
        const Fresnel in(eta_, wi.z);
        if (Coin{glossProbability(in)}.sample(n.choice)) return finish_.sample(at, wi, n.u);
        return base_.sample(at, wi, in, n);
    }

    [[nodiscard]] Response evaluate(const TexturePoint& at, const Query& q) const {
        if (!(q.wi.z > 0 && q.wo.z > 0)) return {};
        const Fresnel in(eta_, q.wi.z), out(eta_, q.wo.z);
        return blend(gloss(at, q), under(at, q, in, out), glossProbability(in),
                     glossProbability(out));
    }

    Numbers invert(const TexturePoint& at, const Query& q, Rng& rng) const {
        const Fresnel in(eta_, q.wi.z), out(eta_, q.wo.z);
        return invertBlend(
            glossProbability(in), gloss(at, q).pdf, under(at, q, in, out).pdf, rng,
            [&] { return Numbers{rng.uniform(), finish_.invert(at, q, rng)}; },
            [&] { return base_.invert(at, q, in, out, rng); });
    }

private:
    [[nodiscard]] double glossProbability(const Fresnel& fresnel) const {
        const double r = fresnel.reflectance();
        return r / (r + (1 - r) * baseWeight_);
    }

    [[nodiscard]] Response gloss(const TexturePoint& at, const Query& q) const {
        const Finish::Reflection r = finish_.evaluate(at, q);
        if (r.pdf == 0) return {};
        return {Rgb(r.value * Fresnel(eta_, r.cosine).reflectance()), r.pdf, r.reversePdf};
    }

    [[nodiscard]] Response under(const TexturePoint& at, const Query& q, const Fresnel& in,
                                 const Fresnel& out) const {
        Response r = base_.evaluate(at, q, in, out);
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
