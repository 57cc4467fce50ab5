// The smooth or rough boundary of glass or water (Walter et al. 2007).
//
// - albedo: a tint on reflection and refraction alike.
// - reflection_tint, transmission_tint: tints on each alone.
// - ior: the index behind the surface over the index in front.
// - refraction: without it, only the reflection is left.
// - roughness, distribution: see `Finish`.
#pragma once

#include "bsdfs/fresnel.h"
#include "materials/microfacet.h"
#include "sampling/distributions.h"

namespace rjmlt {

class Dielectric {
public:
    static constexpr std::string_view kName = "dielectric";

    explicit Dielectric(Parameters& p)
        : albedo_(p.texture("albedo")), reflected_(p.texture("reflection_tint")),
          transmitted_(p.texture("transmission_tint")), finish_(p), ior_(p.ior()),
          inverseIor_(1 / ior_), refracts_(p.flag("refraction")),
          rough_(finish_.rough() && !(refracts_ && ior_ == 1)) {}
    [[nodiscard]] Traits traits() const {
        return {.smooth = rough_,
                .transmits = refracts_,
                .nearlySpecular = finish_.nearlySpecular(),
                .ior = ior_};
    }

    [[nodiscard]] std::optional<Direction> sample(const TexturePoint& at, const Vec3& wiAnySide,
                                                  Numbers n) const {
        const Side side = sideOf(wiAnySide);
        const Vec3 wi = side.flip(wiAnySide);
        const Vec3 m = rough_ ? finish_.microfacets(at).sample(wi, n.u) : Vec3{0, 0, 1};
        const double cosine = dot(wi, m);
        if (!(cosine > 0)) return {};
        const Fresnel fresnel(side.eta, cosine);
        const bool reflects = n.choice < branch(fresnel).first;
        const Vec3 wo =
            reflects ? reflect(wi, m) : m * (side.eta * cosine - fresnel.cosT) - wi * side.eta;
        if (reflects ? wo.z <= 0 : wo.z >= 0) return {};
        return Direction{side.flip(wo), !rough_};
    }

    [[nodiscard]] Response evaluate(const TexturePoint& at, const Query& query) const {
        if (query.specular == rough_) return {};
        const Side side = sideOf(query.wi);
        const Query q = side.flip(query);
        const Response r = q.wo.z > 0 ? reflection(at, q, side.eta) : refraction(at, q, side.eta);
        const Rgb tint = at.color(q.wo.z > 0 ? reflected_ : transmitted_);
        return {r.value * at.color(albedo_) * tint, r.pdf, r.reversePdf};
    }

    Numbers invert(const TexturePoint& at, const Query& query, Rng& rng) const {
        const Side side = sideOf(query.wi);
        const Query q = side.flip(query);
        const bool reflects = q.wo.z > 0;
        const Vec3 m = rough_ ? halfway(q, reflects ? 1 : side.eta) : Vec3{0, 0, 1};
        return {branch(Fresnel(side.eta, dot(q.wi, m))).invert(reflects, rng.uniform()),
                rough_ ? finish_.microfacets(at).invert(q.wi, m) : rng.uniform2()};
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

    [[nodiscard]] Response reflection(const TexturePoint& at, const Query& q, double eta) const {
        const Finish::Reflection r = finish_.evaluate(at, q);
        if (r.pdf == 0) return {};
        const Fresnel fresnel(eta, r.cosine);
        const double chance = branch(fresnel).first;
        return {Rgb(r.value * fresnel.reflectance()), r.pdf * chance, r.reversePdf * chance};
    }

    [[nodiscard]] Response refraction(const TexturePoint& at, const Query& q, double eta) const {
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
        const Microfacets::Terms terms = finish_.microfacets(at).terms(q.wi, q.wo, m);
        const double t = (1 - Fresnel(eta, cosI).reflectance()) / square(eta * cosI - cosO);
        return {Rgb(terms.shadowed * t * cosI * cosO / q.wi.z * etaScale), terms.pdf * t * cosO,
                terms.reversePdf * t * cosI * eta * eta};
    }

    Texture albedo_, reflected_, transmitted_;
    Finish finish_;
    double ior_, inverseIor_;
    bool refracts_, rough_;
};

} // namespace rjmlt
