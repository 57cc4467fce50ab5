// Distributions of microfacet normals, with Smith's shadowing: separable (Walter et al. 2007), or
// correlated by height (Heitz 2014).
#pragma once

#include "sampling/warps.h"
#include "scattering/parameters.h"

namespace rjmlt {

class Microfacets {
public:
    enum class Kind : uint8_t { Ggx, Beckmann, Phong };

    /// The microfacet terms for a pair of directions with the half vector `m`.
    struct Terms {
        double shadowed = 0;   ///< D G.
        double pdf = 0;        ///< Solid-angle density of m, sampled from wi.
        double reversePdf = 0; ///< The same, from wo.
    };

    Microfacets(Kind kind, double alpha, bool correlated = false)
        : kind_(kind), correlated_(correlated), alpha_(alpha) {}

    [[nodiscard]] bool samplesVisible() const { return kind_ == Kind::Ggx; }
    /// G(wi, wo) / G1(wi): the fraction of the microfacets visible from `wi` that `wo` also sees.
    [[nodiscard]] double conditionalMasking(const Vec3& wi, const Vec3& wo) const {
        return conditionalMasking(masking(wi), masking(wo));
    }

    /// GGX samples the normals visible from `wi`, by spherical caps (Dupuy and Benyoub 2023). The
    /// others sample D cos, as their visible normals have no inverse in closed form.
    [[nodiscard]] Vec3 sample(const Vec3& wi, Vec2 u) const {
        if (kind_ == Kind::Phong) return phongLobe().sample(u);
        if (kind_ == Kind::Beckmann) {
            const double slope = alpha_ * std::sqrt(-std::log1p(-u.x));
            const Vec2 p = unitCircle(u.y);
            return normalize({slope * p.x, slope * p.y, 1});
        }
        const Vec3 w = stretch(wi, alpha_);
        return stretch(UniformCone{1 + w.z}.sample(u) + w, alpha_);
    }

    [[nodiscard]] Vec2 invert(const Vec3& wi, const Vec3& m) const {
        if (kind_ == Kind::Phong) return phongLobe().invert(m);
        if (kind_ == Kind::Beckmann) {
            const double slope2 = (m.x * m.x + m.y * m.y) / square(m.z * alpha_);
            return {unitInterval(-std::expm1(-slope2)), turnsOf(m.x, m.y)};
        }
        const Vec3 w = stretch(wi, alpha_);
        return UniformCone{1 + w.z}.invert(reflect(w, stretch(m, 1 / alpha_)));
    }

    /// Each direction must be on the same side of `m` as of the surface.
    [[nodiscard]] Terms terms(const Vec3& wi, const Vec3& wo, const Vec3& m) const {
        if (!(m.z > 0)) return {};
        const double d = density(m), gi = masking(wi), go = masking(wo);
        if (kind_ != Kind::Ggx) return {d * gi * go, d * m.z, d * m.z};
        return {d * gi * conditionalMasking(gi, go), d * gi * dot(wi, m) / wi.z,
                d * go * dot(wo, m) / wo.z};
    }

private:
    [[nodiscard]] double conditionalMasking(double gi, double go) const {
        return correlated_ && go > 0 ? go / (gi + go - gi * go) : go;
    }
    static Vec3 stretch(const Vec3& w, double by) { return normalize({w.x * by, w.y * by, w.z}); }
    [[nodiscard]] PowerCosine phongLobe() const {
        return {std::max(2 / square(alpha_) - 2, 0.0) + 1};
    }

    [[nodiscard]] double density(const Vec3& m) const {
        const double a2 = square(alpha_), sin2 = m.x * m.x + m.y * m.y, cos2 = m.z * m.z;
        if (kind_ == Kind::Ggx) return a2 * kInvPi / square(sin2 + a2 * cos2);
        if (kind_ == Kind::Phong) return phongLobe().pdf(m) / m.z;
        const double inverse = 1 / (a2 * cos2), exponent = sin2 * inverse;
        return exponent < 600 ? std::exp(-exponent) * inverse * kInvPi / cos2 : 0;
    }

    [[nodiscard]] double masking(const Vec3& w) const {
        const double cosine = std::abs(w.z), spread2 = square(alpha_) * (w.x * w.x + w.y * w.y);
        if (kind_ == Kind::Ggx) return 2 * cosine / (cosine + std::sqrt(spread2 + w.z * w.z));
        if (w.z * w.z >= square(1.6) * spread2) return 1;
        const double a = cosine / std::sqrt(spread2);
        return (3.535 * a + 2.181 * a * a) / (1 + 2.276 * a + 2.577 * a * a);
    }

    Kind kind_;
    bool correlated_;
    double alpha_;
};

/// A surface finish, either perfectly smooth or microfacet, and its reflection lobe without the
/// Fresnel factor.
///
/// - roughness: the microfacets' alpha, at least 0.001. The constant zero is perfectly smooth.
/// - distribution: "ggx", "correlated_ggx", "beckmann" or "phong".
class Finish {
public:
    struct Reflection {
        double value = 0, pdf = 0, reversePdf = 0; ///< As in `Response`.
        double cosine = 1;                         ///< wi . m, for the Fresnel factor.
    };

    explicit Finish(Parameters& p) : Finish(p.texture("roughness"), p.word("distribution")) {}

    [[nodiscard]] bool rough() const { return rough_; }
    /// See `Traits::similarWithin`. A smooth finish has no lobe that it applies to.
    [[nodiscard]] double similarWithin() const {
        if (!rough_) return Traits::kNearlyDiffuse;
        return roughness_.isConstant() ? std::min(roughness_.mean().mean(), Traits::kNearlyDiffuse)
                                       : 0;
    }
    [[nodiscard]] bool nearlySpecular() const { return roughness_.mean().mean() <= 0.04; }
    [[nodiscard]] Microfacets microfacets(const TexturePoint& at) const {
        return {kind_, std::max(at.scalar(roughness_), 1e-3), correlated_};
    }
    [[nodiscard]] std::optional<Microfacets> meanMicrofacets() const {
        if (!rough_) return {};
        return Microfacets{kind_, std::max(roughness_.mean().mean(), 1e-3), correlated_};
    }

    [[nodiscard]] std::optional<Direction> sample(const TexturePoint& at, const Vec3& wi,
                                                  Vec2 u) const {
        if (!(wi.z > 0)) return {};
        if (!rough_) return Direction{mirrored(wi), true};
        const Vec3 wo = reflect(wi, microfacets(at).sample(wi, u));
        if (!(wo.z > 0)) return {};
        return Direction{wo};
    }

    [[nodiscard]] Reflection evaluate(const TexturePoint& at, const Query& q) const {
        if (!rough_) {
            return q.wi.z > 0 && reflectsSpecularly(q) ? Reflection{1, 1, 1, q.wi.z} : Reflection{};
        }
        if (!reflectsSmoothly(q)) return {};
        const Vec3 m = normalize(q.wi + q.wo);
        const Microfacets::Terms terms = microfacets(at).terms(q.wi, q.wo, m);
        const double cosine = dot(q.wi, m), jacobian = 0.25 / cosine;
        return {terms.shadowed * 0.25 / q.wi.z, terms.pdf * jacobian, terms.reversePdf * jacobian,
                cosine};
    }

    Vec2 invert(const TexturePoint& at, const Query& q, Rng& rng) const {
        return rough_ ? microfacets(at).invert(q.wi, normalize(q.wi + q.wo)) : rng.uniform2();
    }

private:
    Finish(Texture roughness, const std::string& name)
        : roughness_(std::move(roughness)), kind_(kindOf(name)),
          correlated_(name == "correlated_ggx"),
          rough_(!roughness_.isConstant() || !roughness_.mean().isBlack()) {}

    static Microfacets::Kind kindOf(const std::string& name) {
        if (name == "ggx" || name == "correlated_ggx") return Microfacets::Kind::Ggx;
        if (name == "beckmann") return Microfacets::Kind::Beckmann;
        require(name == "phong", inQuotes(name) + " is not a microfacet distribution");
        return Microfacets::Kind::Phong;
    }

    Texture roughness_;
    Microfacets::Kind kind_;
    bool correlated_, rough_;
};

} // namespace rjmlt
