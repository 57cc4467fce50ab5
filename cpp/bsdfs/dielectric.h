// The smooth or rough boundary of glass or water (Walter et al. 2007).
#pragma once

#include "bsdfs/parts/finish.h"
#include "bsdfs/parts/fresnel.h"
#include "sampling/distributions.h"

namespace rjmlt {

class DielectricBsdf {
public:
    /// `ior` is the index behind the surface over that in front. Unless it `refracts`, only the
    /// reflection is left.
    DielectricBsdf(Rgb reflectionTint, Rgb transmissionTint, const Finish& finish, double ior,
                   bool refracts)
        : reflectionTint_(reflectionTint), transmissionTint_(transmissionTint), finish_(finish),
          ior_(ior), inverseIor_(1 / ior), refracts_(refracts),
          rough_(isRough(finish.rough, ior, refracts)) {}

    /// Between equal indices light goes straight on, whatever the finish.
    static bool isRough(bool roughFinish, double ior, bool refracts) {
        return roughFinish && !(refracts && ior == 1);
    }

    [[nodiscard]] std::optional<Direction> sample(const Vec3& wiAnySide, Numbers n) const {
        const Side side = sideOf(wiAnySide);
        const Vec3 wi = side.flip(wiAnySide);
        const Vec3 m = rough_ ? finish_.facets.sample(wi, n.u) : Vec3{0, 0, 1};
        const double cosine = dot(wi, m);
        if (!(cosine > 0)) return {};
        const Fresnel fresnel(side.eta, cosine);
        const bool reflects = n.choice < branch(fresnel).first;
        const Vec3 wo =
            reflects ? reflect(wi, m) : m * (side.eta * cosine - fresnel.cosT) - wi * side.eta;
        if (reflects ? wo.z <= 0 : wo.z >= 0) return {};
        return Direction{side.flip(wo), !rough_};
    }

    [[nodiscard]] Response evaluate(const Query& query) const {
        if (query.specular == rough_) return {};
        const Side side = sideOf(query.wi);
        const Query q = side.flip(query);
        const Response r = q.wo.z > 0 ? reflection(q, side.eta) : refraction(q, side.eta);
        const Rgb tint = q.wo.z > 0 ? reflectionTint_ : transmissionTint_;
        return {r.value * tint, r.pdf, r.reversePdf};
    }

    Numbers invert(const Query& query, Rng& rng) const {
        const Side side = sideOf(query.wi);
        const Query q = side.flip(query);
        const bool reflects = q.wo.z > 0;
        const Vec3 m = rough_ ? halfway(q, reflects ? 1 : side.eta) : Vec3{0, 0, 1};
        return {branch(Fresnel(side.eta, dot(q.wi, m))).invert(reflects, rng.uniform()),
                rough_ ? finish_.facets.invert(q.wi, m) : rng.uniform2()};
    }

private:
    /// Mirrors directions in z if need be, so that wi.z > 0. `eta` is eta_i / eta_t for that side.
    struct Side {
        double sign, eta;

        [[nodiscard]] Vec3 flip(const Vec3& w) const { return {w.x, w.y, w.z * sign}; }
        [[nodiscard]] Query flip(const Query& q) const {
            return {flip(q.wi), flip(q.wo), q.specular, q.transport};
        }
    };

    [[nodiscard]] Side sideOf(const Vec3& wi) const {
        return wi.z < 0 ? Side{-1, ior_} : Side{1, inverseIor_};
    }
    [[nodiscard]] Coin branch(const Fresnel& fresnel) const {
        return {refracts_ ? fresnel.reflectance() : 1};
    }
    static Vec3 halfway(const Query& q, double eta) {
        const Vec3 m = normalize(q.wi * eta + q.wo);
        return m.z < 0 ? -m : m;
    }

    [[nodiscard]] Response reflection(const Query& q, double eta) const {
        const Finish::Reflection r = finish_.evaluate(q);
        if (r.pdf == 0) return {};
        const Fresnel fresnel(eta, r.cosine);
        const double chance = branch(fresnel).first;
        return {Rgb(r.value * fresnel.reflectance()), r.pdf * chance, r.reversePdf * chance};
    }

    [[nodiscard]] Response refraction(const Query& q, double eta) const {
        if (!refracts_ || !(q.wi.z > 0 && q.wo.z < 0)) return {};
        // Refraction scales radiance by eta^2, but not importance (Veach 1997, section 5.2).
        const double etaScale = q.transport == Transport::Radiance ? eta * eta : 1;
        if (!rough_) {
            if (!obeysSnell(q, eta)) return {};
            const double t = 1 - Fresnel(eta, q.wi.z).reflectance();
            return {Rgb(t * etaScale), t, t * eta * eta * q.wi.z / -q.wo.z};
        }
        const Vec3 m = halfway(q, eta);
        const double cosI = dot(q.wi, m), cosO = -dot(q.wo, m);
        if (!(cosI > 0 && cosO > 0)) return {};
        const Microfacets::Terms terms = finish_.facets.terms(q.wi, q.wo, m);
        const double t = (1 - Fresnel(eta, cosI).reflectance()) / square(eta * cosI - cosO);
        return {Rgb(terms.shadowed * t * cosI * cosO / q.wi.z * etaScale), terms.pdf * t * cosO,
                terms.reversePdf * t * cosI * eta * eta};
    }

    Rgb reflectionTint_, transmissionTint_;
    Finish finish_;
    double ior_, inverseIor_;
    bool refracts_, rough_;
};

} // namespace rjmlt
