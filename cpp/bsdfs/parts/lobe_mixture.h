// What the principled BSDFs share: their common parameters, and the sampling, density and inverse
// of a mixture of six lobes (Bitterli et al. 2017).
#pragma once

#include <array>
#include <numeric>

#include "bsdfs/parts/fresnel.h"
#include "bsdfs/parts/microfacet.h"
#include "bsdfs/scattering.h"
#include "sampling/distributions.h"

namespace rjmlt {

struct Lobe {
    enum Kind : uint8_t {
        Diffuse,
        Gloss,
        Clearcoat,
        Glass,        ///< Reflects or refracts, by Fresnel's equations.
        Sheet,        ///< A glossy reflection, mirrored to the far side.
        Translucence, ///< Diffuse transmission.
    };
    using Values = std::array<double, 6>;
};

/// A pair of directions, each mirrored to z > 0, with their half vector.
struct LobeGeometry {
    Vec3 wi, wo, m;
    double cosine;  ///< wi . m
    bool front;     ///< Whether wi was in front.
    bool fromLight; ///< Whether wi leads towards the light.
};

/// The parameters that every principled BSDF has.
struct PrincipledBase {
    Rgb color;
    double metallic, roughness;
    double aspect; ///< The square root of the ratio of GGX's alphas (Burley 2012).
    double ior;    ///< The index behind the surface over the index in front.
    double transmitted, diffuseTransmission, clearcoat;
    bool thin; ///< Whether the surface is a sheet.

    [[nodiscard]] Microfacets ggx(double r, bool correlated) const {
        const Vec2 alpha{std::max(r * r / aspect, kLeastAlpha),
                         std::max(r * r * aspect, kLeastAlpha)};
        return {Microfacets::Kind::Ggx, alpha, correlated};
    }
    /// eta_i / eta_t for light that arrives on this side.
    [[nodiscard]] double eta(bool front) const { return front ? 1 / ior : ior; }
    /// The tint of one of a solid's two refractions.
    [[nodiscard]] Rgb rootColor() const {
        return color.map([](float x) { return std::sqrt(x); });
    }
};

/// A BSDF whose `Model::lobes(wi, wo)` gives its lobes for a pair of directions, as an object with
/// these members:
///
/// - `gloss`, `coat`, `through`: the microfacets of reflection, the clear coat and transmission.
/// - `eta(front)`: as in `PrincipledBase`.
/// - `weights(w, end)`: how often to sample each lobe from w, up to a factor. `end` is 0 if w is
///   the first of the pair, and 1 if the second.
/// - `reflection(g, glossy, coated)`, `transmission(g, glossy)`, `refraction(g)`: the BSDF times
///   cos wo on the near and the far side, given D G / (4 cos wi) of each glossy lobe; and the tint
///   on refracted light.
template <class Model> class LobeMixture {
public:
    /// Unless it `transmits`, it reflects only in front, as every opaque BSDF does.
    LobeMixture(const Model& model, bool transmits) : model_(model), transmits_(transmits) {}

    [[nodiscard]] std::optional<Direction> sample(const Vec3& wiAnySide, Numbers n) const {
        if (!accepts(wiAnySide)) return {};
        const Lobes& lobes = model_.lobes(wiAnySide, wiAnySide);
        const Lobe::Values shares = sharesAt(lobes, wiAnySide, 0);
        const std::optional<Lobe::Kind> lobe = pick(shares, n.choice);
        if (!lobe) return {};
        const Vec3 wi = above(wiAnySide);
        Vec3 wo;
        bool crosses = *lobe == Lobe::Sheet || *lobe == Lobe::Translucence;
        if (*lobe == Lobe::Diffuse || *lobe == Lobe::Translucence) {
            wo = CosineHemisphere::sample(n.u);
        } else if (*lobe == Lobe::Clearcoat) {
            wo = reflect(wi, lobes.coat.sample(wi, n.u));
        } else {
            const Vec3 m = (*lobe == Lobe::Gloss ? lobes.gloss : lobes.through).sample(wi, n.u);
            wo = reflect(wi, m);
            if (*lobe == Lobe::Glass) {
                const double eta = lobes.eta(wiAnySide.z > 0), cosine = dot(wi, m);
                const Fresnel fresnel(eta, cosine);
                crosses = n.choice >= fresnel.reflectance();
                if (crosses) wo = flipped(m * (eta * cosine - fresnel.cosT) - wi * eta);
            }
        }
        if (!(wo.z > 0)) return {};
        return Direction{crosses == (wiAnySide.z > 0) ? flipped(wo) : wo};
    }

    [[nodiscard]] Response evaluate(const Query& q) const {
        if (q.specular || !accepts(q.wi) || !accepts(q.wo)) return {};
        const Lobes& lobes = model_.lobes(q.wi, q.wo);
        const Lobe::Values shares = sharesAt(lobes, q.wi, 0),
                           reverseShares = sharesAt(lobes, q.wo, 1);
        const Evaluation e = evaluateLobes(lobes, q, shares, reverseShares);
        return {e.value, std::inner_product(shares.begin(), shares.end(), e.pdf.begin(), 0.0),
                std::inner_product(reverseShares.begin(), reverseShares.end(), e.reversePdf.begin(),
                                   0.0)};
    }

    /// Picks a lobe in proportion to its term of the density, and inverts that lobe.
    Numbers invert(const Query& q, Rng& rng) const {
        const Lobes& lobes = model_.lobes(q.wi, q.wo);
        const Lobe::Values shares = sharesAt(lobes, q.wi, 0);
        Lobe::Values terms = evaluateLobes(lobes, q, shares, shares).pdf;
        for (size_t i = 0; i < terms.size(); ++i) terms[i] *= shares[i];
        double u = rng.uniform();
        const Lobe::Kind lobe = pick(normalized(terms), u).value_or(Lobe::Diffuse);

        const LobeGeometry g = geometryOf(q);
        Numbers n{rng.uniform(), {}};
        if (lobe == Lobe::Diffuse || lobe == Lobe::Translucence) {
            n.u = CosineHemisphere::invert(g.wo);
        } else if (lobe == Lobe::Clearcoat) {
            n.u = lobes.coat.invert(g.wi, g.m);
        } else if (lobe == Lobe::Glass) {
            const bool reflects = q.wi.z * q.wo.z > 0;
            const double eta = lobes.eta(g.front);
            const Vec3 m = reflects ? g.m : refractingNormal(g, eta);
            n = {Coin{Fresnel(eta, dot(g.wi, m)).reflectance()}.invert(reflects, n.choice),
                 lobes.through.invert(g.wi, m)};
        } else {
            n.u = (lobe == Lobe::Gloss ? lobes.gloss : lobes.through).invert(g.wi, g.m);
        }
        const double low = std::accumulate(shares.begin(), shares.begin() + lobe, 0.0);
        n.choice = std::min(low + n.choice * shares[lobe], (low + shares[lobe]) * kBelowOne);
        return {unitInterval(n.choice), n.u};
    }

private:
    using Lobes = Model::Lobes;

    struct Evaluation {
        Rgb value;
        Lobe::Values pdf{}, reversePdf{};
    };

    static Vec3 flipped(const Vec3& w) { return {w.x, w.y, -w.z}; }
    static Vec3 above(const Vec3& w) { return {w.x, w.y, std::abs(w.z)}; }
    [[nodiscard]] bool accepts(const Vec3& w) const { return w.z > 0 || (transmits_ && w.z < 0); }

    static Lobe::Values normalized(Lobe::Values values) {
        const double total = std::accumulate(values.begin(), values.end(), 0.0);
        const double inverse = total > 0 ? 1 / total : 0;
        for (double& value : values) value *= inverse;
        return values;
    }
    static Lobe::Values sharesAt(const Lobes& lobes, const Vec3& w, size_t end) {
        return normalized(lobes.weights(w, end));
    }
    /// The lobe in whose interval `u` lies. What is left of `u` is stretched back over [0, 1).
    static std::optional<Lobe::Kind> pick(const Lobe::Values& shares, double& u) {
        std::optional<Lobe::Kind> picked;
        double low = 0, start = 0;
        for (size_t i = 0; i < shares.size() && low <= u; ++i) {
            if (!(shares[i] > 0)) continue;
            picked = static_cast<Lobe::Kind>(i);
            start = low;
            low += shares[i];
        }
        if (picked) u = unitInterval((u - start) / shares[*picked]);
        return picked;
    }

    static LobeGeometry geometryOf(const Query& q) {
        const Vec3 wi = above(q.wi), wo = above(q.wo), m = normalize(wi + wo);
        return {wi, wo, m, dot(wi, m), q.wi.z > 0, q.transport == Transport::Importance};
    }
    static Vec3 refractingNormal(const LobeGeometry& g, double eta) {
        const Vec3 m = normalize(g.wi * eta + flipped(g.wo));
        return m.z < 0 ? -m : m;
    }

    /// The value, and each lobe's densities. A lobe without a share either way is skipped.
    static Evaluation evaluateLobes(const Lobes& lobes, const Query& q, const Lobe::Values& shares,
                                    const Lobe::Values& reverseShares) {
        const LobeGeometry g = geometryOf(q);
        const auto present = [&](Lobe::Kind lobe) {
            return shares[lobe] + reverseShares[lobe] > 0;
        };
        Evaluation e;
        // Sets a glossy lobe's densities, and returns D G / (4 cos wi).
        const auto glossy = [&](Lobe::Kind lobe, const auto& facets, double chance = 1) {
            const Microfacets::Terms terms = facets.terms(g.wi, g.wo, g.m);
            e.pdf[lobe] = terms.pdf * chance * 0.25 / g.cosine;
            e.reversePdf[lobe] = terms.reversePdf * chance * 0.25 / g.cosine;
            return terms.shadowed * 0.25 / g.wi.z;
        };
        const bool reflects = q.wi.z * q.wo.z > 0;
        const Lobe::Kind diffuse = reflects ? Lobe::Diffuse : Lobe::Translucence;
        e.pdf[diffuse] = g.wo.z * kInvPi;
        e.reversePdf[diffuse] = g.wi.z * kInvPi;

        const double eta = lobes.eta(g.front);
        if (reflects) {
            if (present(Lobe::Glass)) {
                glossy(Lobe::Glass, lobes.through, Fresnel(eta, g.cosine).reflectance());
            }
            const double coated =
                present(Lobe::Clearcoat) ? glossy(Lobe::Clearcoat, lobes.coat) : 0;
            e.value = lobes.reflection(g, glossy(Lobe::Gloss, lobes.gloss), coated);
            return e;
        }
        e.value =
            lobes.transmission(g, present(Lobe::Sheet) ? glossy(Lobe::Sheet, lobes.through) : 0);
        if (!present(Lobe::Glass)) return e;

        // Rough refraction (Walter et al. 2007), as in `DielectricBsdf`.
        const Vec3 wo = flipped(g.wo), m = refractingNormal(g, eta);
        const double cosI = dot(g.wi, m), cosO = -dot(wo, m);
        if (!(cosI > 0 && cosO > 0)) return e;
        const Microfacets::Terms terms = lobes.through.terms(g.wi, wo, m);
        const double t = (1 - Fresnel(eta, cosI).reflectance()) / square(eta * cosI - cosO);
        e.pdf[Lobe::Glass] = terms.pdf * t * cosO;
        e.reversePdf[Lobe::Glass] = terms.reversePdf * t * cosI * eta * eta;
        e.value += lobes.refraction(g) *
                   (terms.shadowed * t * cosI * cosO / g.wi.z * (g.fromLight ? 1 : eta * eta));
        return e;
    }

    Model model_;
    bool transmits_;
};

} // namespace rjmlt
