// A metal under a dielectric layer, with the bounces between the two, as in pbrt-v4.
//
// The BRDF has no closed form, so it is estimated by random walks through the layer (Guo et al.
// 2018), without bias. As in pbrt, their random numbers are a hash of the two directions, which
// makes the estimate a function of them. Directions are sampled from analytic lobes of about the
// same shape, so the density and the inverse are exact.
#pragma once

#include "bsdfs/conductor.h"
#include "bsdfs/parts/lobes.h"
#include "bsdfs/parts/two_lobes.h"

namespace rjmlt {

class CoatedConductorBsdf {
public:
    /// The metal's index is relative to the layer's, and `eta` is the outer index over the layer's.
    /// `absorption` is the layer's optical depth, straight down. Light reflects off the metal at
    /// most `bounces` times.
    CoatedConductorBsdf(const ConductorBsdf& metal, const Finish& coat, Rgb absorption, double eta,
                        int bounces)
        : metal_(metal), coat_(coat), absorption_(absorption), eta_(eta), bounces_(bounces),
          roughCoat_(coat.rough && eta != 1), roughMetal_(metal.finish().rough),
          proxy_(findProxy()) {}

    /// False if all that it reflects is specular.
    [[nodiscard]] bool blurs() const { return roughCoat_ || roughMetal_; }

    [[nodiscard]] std::optional<Direction> sample(const Vec3& wi, Numbers n) const {
        if (!(wi.z > 0)) return {};
        if (!blurs()) return Direction{mirrored(wi), true};
        if (Coin{coatProbability(wi)}.sample(n.choice)) return coat_.sample(wi, n.u);
        if (Coin{proxy_.diffuse}.sample(n.choice)) return DiffuseLobe::sample(wi, n);
        const Vec3 wo = reflect(wi, proxy_.facets.sample(wi, n.u));
        if (!(wo.z > 0)) return {};
        return Direction{wo};
    }

    [[nodiscard]] Response evaluate(const Query& q) const {
        if (!(q.wi.z > 0 && q.wo.z > 0)) return {};
        if (!blurs()) {
            return reflectsSpecularly(q) ? Response{mirrorReflectance(q.wi), 1, 1} : Response{};
        }
        Response under = densitiesUnder(q);
        if (!q.specular) under.value = estimate(q.wi, q.wo) * q.wo.z;
        return blend(offCoat(q), under, coatProbability(q.wi), coatProbability(q.wo));
    }

    Numbers invert(const Query& q, Rng& rng) const {
        if (!blurs()) return freshNumbers(rng);
        const auto invertUnder = [&] {
            return invertBlend(
                proxy_.diffuse, q.wo.z * kInvPi, proxy_.facets.reflection(q.wi, q.wo).pdf, rng,
                [&] { return DiffuseLobe::invert(q, rng); },
                [&] {
                    return Numbers{rng.uniform(),
                                   proxy_.facets.invert(q.wi, normalize(q.wi + q.wo))};
                });
        };
        return invertBlend(
            coatProbability(q.wi), offCoat(q).pdf, densitiesUnder(q).pdf, rng,
            [&] { return Numbers{rng.uniform(), coat_.invert(q, rng)}; }, invertUnder);
    }

private:
    /// The lobes that sample the light from under the layer: a glossy and a diffuse one.
    struct Proxy {
        Microfacets facets;
        double diffuse; ///< The probability of the second.
    };

    /// Light inside the layer. `w` points up, whichever way the light goes.
    struct Beam {
        Vec3 w;
        double share = 0;
    };

    [[nodiscard]] double coatProbability(const Vec3& w) const {
        return eta_ == 1 ? 0 : std::min(Fresnel(eta_, w.z).reflectance(), 0.9);
    }
    [[nodiscard]] Rgb crossing(const Vec3& w) const { return attenuation(absorption_ * (1 / w.z)); }

    /// Refraction magnifies the metal's slopes by the index, and the layer's own count by the index
    /// less one. Wider lobes trap more light, which comes out diffuse.
    [[nodiscard]] Proxy findProxy() const {
        const Vec2 metal = metal_.finish().facets.alphas(), coat = coat_.facets.alphas();
        const auto widen = [&](double ofMetal, double ofCoat) {
            return std::clamp(std::sqrt(square(ofMetal) + square(ofCoat * (1 - eta_))) / eta_,
                              kLeastAlpha, 1.0);
        };
        const Vec2 alpha{widen(metal.x, coat.x), widen(metal.y, coat.y)};
        return {{Microfacets::Kind::Ggx, alpha, true},
                std::clamp((alpha.x + alpha.y) / 2, 0.05, 0.8)};
    }

    [[nodiscard]] Response densitiesUnder(const Query& q) const {
        if (q.specular) return {};
        const Microfacets::Reflection r = proxy_.facets.reflection(q.wi, q.wo);
        return blend(DiffuseLobe::respond(q, {}), {{}, r.pdf, r.reversePdf}, proxy_.diffuse,
                     proxy_.diffuse);
    }

    [[nodiscard]] Response offCoat(const Query& q) const {
        const Finish::Reflection r = coat_.evaluate(q);
        if (r.pdf == 0 || eta_ == 1) return {};
        return {Rgb(r.value * Fresnel(eta_, r.cosine).reflectance()), r.pdf, r.reversePdf};
    }

    /// The sum of all bounces between two smooth surfaces.
    [[nodiscard]] Rgb mirrorReflectance(const Vec3& wi) const {
        const Fresnel fresnel(eta_, wi.z);
        if (fresnel.cosT == 0) return Rgb(1);
        const Vec3 w{wi.x * eta_, wi.y * eta_, fresnel.cosT};
        const Rgb trip = metal_.evaluate({w, mirrored(w), true}).value * crossing(w) * crossing(w);
        const double r = fresnel.reflectance();
        return Rgb(r) + trip * geometricSum(trip * r, bounces_) * square(1 - r);
    }

    /// Samples the refraction of light from `w` into the layer.
    [[nodiscard]] Beam enter(const Vec3& w, Rng& rng) const {
        const Vec3 m = roughCoat_ ? coat_.facets.sample(w, rng.uniform2()) : Vec3{0, 0, 1};
        const double cosine = dot(w, m);
        const Fresnel fresnel(eta_, cosine);
        const Vec3 up = w * eta_ - m * (eta_ * cosine - fresnel.cosT);
        if (!(fresnel.cosT > 0 && up.z > 0)) return {};
        return {up, (1 - fresnel.reflectance()) *
                        (roughCoat_ ? coat_.facets.conditionalMasking(w, up) : 1)};
    }

    /// The solid-angle densities with which light from `w` enters a rough layer along -`up`, and
    /// with which `enter` samples that.
    [[nodiscard]] std::array<double, 2> entering(const Vec3& w, const Vec3& up) const {
        Vec3 m = normalize(w * eta_ - up);
        if (m.z < 0) m = -m;
        const double cosI = dot(w, m), cosT = dot(up, m);
        if (!(cosI > 0 && cosT > 0)) return {};
        const double pdf = coat_.facets.terms(w, -up, m).pdf * cosT / square(eta_ * cosI - cosT);
        return {pdf * (1 - Fresnel(eta_, cosI).reflectance()) *
                    coat_.facets.conditionalMasking(w, up),
                pdf};
    }

    /// Samples the reflection of light that goes along `up` off the layer's top.
    [[nodiscard]] Beam turnBack(const Vec3& up, Rng& rng) const {
        const Vec3 m = roughCoat_ ? coat_.facets.sample(up, rng.uniform2()) : Vec3{0, 0, 1};
        const Vec3 w = reflect(up, m);
        if (!(w.z > 0)) return {};
        return {w, Fresnel(1 / eta_, dot(up, m)).reflectance() *
                       (roughCoat_ ? coat_.facets.conditionalMasking(up, w) : 1)};
    }

    /// One estimate of the BRDF from under the layer. At each bounce off the metal, it finds the
    /// way out to `b` by sampling each of the two surfaces, with the balance heuristic.
    [[nodiscard]] Rgb walk(const Vec3& a, const Vec3& b, Rng& rng) const {
        const Beam exit = roughMetal_ ? enter(b, rng) : Beam{};
        const double exitPdf = roughCoat_ && exit.share > 0 ? entering(b, exit.w)[1] : 0;
        Rgb sum, throughput(1);
        Beam down = enter(a, rng);
        for (int bounce = 0; bounce < bounces_ && down.share > 0; ++bounce) {
            throughput *= crossing(down.w) * down.share;
            const double survival = std::min(4.0 * throughput.max(), 1.0);
            if (bounce > 0) {
                if (!(rng.uniform() < survival)) break;
                throughput *= 1 / survival;
            }
            if (exit.share > 0) {
                const Response r = metal_.evaluate({down.w, exit.w});
                const double weight = exitPdf > 0 ? exitPdf / (exitPdf + r.pdf) : 1;
                sum += throughput * r.value * crossing(exit.w) * (exit.share * weight / exit.w.z);
            }
            const std::optional<Direction> up = metal_.sample(down.w, freshNumbers(rng));
            if (!up) break;
            const Response r = metal_.evaluate({down.w, up->wo, up->specular});
            if (!(r.pdf > 0)) break;
            throughput *= r.value * crossing(up->wo) * (1 / r.pdf);
            if (roughCoat_) {
                const auto [density, pdf] = entering(b, up->wo);
                const double weight = roughMetal_ ? r.pdf / (r.pdf + pdf) : 1;
                sum += throughput * (density * weight / up->wo.z);
            }
            down = turnBack(up->wo, rng);
        }
        return sum * square(eta_);
    }

    /// Directions are rounded for the hash, so that a path that is traced again gets the same
    /// walks. Those start from the same one of the two either way, which makes the estimate
    /// reciprocal.
    [[nodiscard]] Rgb estimate(Vec3 a, Vec3 b) const {
        const auto hash = [](const Vec3& w) {
            const auto cell = [](double x) { return std::lrint(x * 0x1p14); };
            return streamSeed(cell(w.x), cell(w.y), cell(w.z));
        };
        const uint64_t first = hash(a), second = hash(b);
        if (first > second) std::swap(a, b);
        Rng rng(first + second);
        constexpr int kWalks = 4;
        Rgb sum;
        for (int i = 0; i < kWalks; ++i) sum += walk(a, b, rng);
        return sum * (1.0 / kWalks);
    }

    ConductorBsdf metal_;
    Finish coat_;
    Rgb absorption_;
    double eta_;
    int bounces_;
    bool roughCoat_, roughMetal_;
    Proxy proxy_;
};

} // namespace rjmlt
