// Distributions of microfacet normals, with Smith's shadowing: separable (Walter et al. 2007), or
// correlated by height (Heitz 2014).
#pragma once

#include <cstdint>

#include "sampling/warps.h"

namespace rjmlt {

inline constexpr double kLeastAlpha = 1e-3;

class Microfacets {
public:
    enum class Kind : uint8_t { Ggx, Beckmann, Phong };

    /// The microfacet terms for a pair of directions with the half vector `m`.
    struct Terms {
        double shadowed = 0;   ///< D G.
        double pdf = 0;        ///< Solid-angle density of m, sampled from wi.
        double reversePdf = 0; ///< The same, from wo.
    };

    /// Their reflection lobe, without the Fresnel factor.
    struct Reflection {
        double value = 0, pdf = 0, reversePdf = 0; ///< As in `Response`.
        double cosine = 1;                         ///< wi . m, for the Fresnel factor.
    };

    Microfacets(Kind kind, double alpha, bool correlated = false)
        : kind_(kind), correlated_(correlated), alpha_(alpha) {}
    /// Anisotropic, with one alpha along x and one along y. Phong's distribution cannot be.
    Microfacets(Kind kind, Vec2 alpha, bool correlated = false)
        : kind_(kind), correlated_(correlated), alpha_(alpha.x), yOverX_(alpha.y / alpha.x),
          xOverY_(alpha.x / alpha.y) {}

    [[nodiscard]] Vec2 alphas() const { return {alpha_, alpha_ * yOverX_}; }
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
            return normalize({slope * p.x, slope * p.y * yOverX_, 1});
        }
        const Vec3 w = stretch(wi);
        return stretch(UniformCone{1 + w.z}.sample(u) + w);
    }

    [[nodiscard]] Vec2 invert(const Vec3& wi, const Vec3& m) const {
        if (kind_ == Kind::Phong) return phongLobe().invert(m);
        if (kind_ == Kind::Beckmann) {
            const double y = m.y * xOverY_, slope2 = (m.x * m.x + y * y) / square(m.z * alpha_);
            return {unitInterval(-std::expm1(-slope2)), turnsOf(m.x, y)};
        }
        const Vec3 w = stretch(wi);
        return UniformCone{1 + w.z}.invert(reflect(w, unstretch(m)));
    }

    /// Each direction must be on the same side of `m` as of the surface.
    [[nodiscard]] Terms terms(const Vec3& wi, const Vec3& wo, const Vec3& m) const {
        if (!(m.z > 0)) return {};
        const double d = density(m), gi = masking(wi), go = masking(wo);
        if (kind_ != Kind::Ggx) return {d * gi * go, d * m.z, d * m.z};
        return {d * gi * conditionalMasking(gi, go), d * gi * dot(wi, m) / wi.z,
                d * go * dot(wo, m) / wo.z};
    }

    /// Both directions must be above the surface.
    [[nodiscard]] Reflection reflection(const Vec3& wi, const Vec3& wo) const {
        const Vec3 h = wi + wo;
        const double length2 = dot(h, h), cosine = std::sqrt(length2) / 2;
        if (kind_ != Kind::Ggx) {
            const Terms t = terms(wi, wo, h * (0.5 / cosine));
            const double jacobian = 0.25 / cosine;
            return {t.shadowed * 0.25 / wi.z, t.pdf * jacobian, t.reversePdf * jacobian, cosine};
        }
        // The same for GGX, with one division. G1(w) is 2 w.z / (w.z + stretchedLength(w)).
        const double a2 = square(alpha_), lengthI = stretchedLength(wi),
                     lengthO = stretchedLength(wo);
        const double i = wi.z + lengthI, o = wo.z + lengthO;
        const double spread = h.x * h.x + square(h.y * xOverY_) + a2 * h.z * h.z;
        const double d = a2 * xOverY_ * kInvPi * square(length2) / (square(spread) * i * o);
        const double correlation =
            correlated_ ? i * o / (2 * (wi.z * lengthO + wo.z * lengthI)) : 1;
        return {d * wo.z * correlation, d * o / 2, d * i / 2, cosine};
    }

    /// D(m).
    [[nodiscard]] double density(const Vec3& m) const {
        const double y = m.y * xOverY_;
        const double a2 = square(alpha_), sin2 = m.x * m.x + y * y, cos2 = m.z * m.z;
        if (kind_ == Kind::Ggx) return a2 * xOverY_ * kInvPi / square(sin2 + a2 * cos2);
        if (kind_ == Kind::Phong) return phongLobe().pdf(m) / m.z;
        const double inverse = 1 / (a2 * cos2), exponent = sin2 * inverse;
        return exponent < 600 ? std::exp(-exponent) * inverse * xOverY_ * kInvPi / cos2 : 0;
    }

private:
    [[nodiscard]] double conditionalMasking(double gi, double go) const {
        return correlated_ && go > 0 ? go / (gi + go - gi * go) : go;
    }
    [[nodiscard]] Vec3 stretch(const Vec3& w) const {
        return normalize({w.x * alpha_, w.y * (alpha_ * yOverX_), w.z});
    }
    [[nodiscard]] double stretchedLength(const Vec3& w) const {
        return std::sqrt(square(alpha_) * (w.x * w.x + square(w.y * yOverX_)) + w.z * w.z);
    }
    [[nodiscard]] Vec3 unstretch(const Vec3& w) const {
        const double inverse = 1 / alpha_;
        return normalize({w.x * inverse, w.y * (inverse * xOverY_), w.z});
    }
    [[nodiscard]] PowerCosine phongLobe() const {
        return {std::max(2 / square(alpha_) - 2, 0.0) + 1};
    }

    [[nodiscard]] double masking(const Vec3& w) const {
        const double cosine = std::abs(w.z);
        if (kind_ == Kind::Ggx) return 2 * cosine / (cosine + stretchedLength(w));
        const double spread2 = square(alpha_) * (w.x * w.x + square(w.y * yOverX_));
        if (w.z * w.z >= square(1.6) * spread2) return 1;
        const double a = cosine / std::sqrt(spread2);
        return (3.535 * a + 2.181 * a * a) / (1 + 2.276 * a + 2.577 * a * a);
    }

    Kind kind_;
    bool correlated_;
    double alpha_;                   ///< Along x.
    double yOverX_ = 1, xOverY_ = 1; ///< The ratios of the two alphas.
};

} // namespace rjmlt
