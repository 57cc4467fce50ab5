// Burley's principled BSDF (2012, 2015), in the forms of Mitsuba 3 and of pbrt-v3.
#pragma once

#include "bsdfs/parts/lobe_mixture.h"

namespace rjmlt {

/// The clear coat's distribution, GTR with the exponent 1, sampled by D cos. It is shadowed as GGX
/// with an alpha of 0.25 is.
struct Gtr1 {
    double alpha2;

    [[nodiscard]] Vec3 sample(const Vec3&, Vec2 u) const {
        const double sin2 = alpha2 * std::expm1(-u.x * std::log(alpha2)) / (1 - alpha2);
        const Vec2 p = unitCircle(u.y);
        return {safeSqrt(sin2) * p.x, safeSqrt(sin2) * p.y, safeSqrt(1 - sin2)};
    }
    [[nodiscard]] Vec2 invert(const Vec3&, const Vec3& m) const {
        const double sin2 = m.x * m.x + m.y * m.y;
        return {unitInterval(-std::log1p(sin2 * (1 - alpha2) / alpha2) / std::log(alpha2)),
                turnsOf(m.x, m.y)};
    }
    [[nodiscard]] Microfacets::Terms terms(const Vec3& wi, const Vec3& wo, const Vec3& m) const {
        const auto masking = [](double c) {
            return 2 * c / (c + std::sqrt(c * c + (1 - c * c) / 16));
        };
        const double d = (alpha2 - 1) * kInvPi /
                         (std::log(alpha2) * (m.x * m.x + m.y * m.y + alpha2 * m.z * m.z));
        return {d * masking(wi.z) * masking(wo.z), d * m.z, d * m.z};
    }
};

/// Its lobes are the same for any pair of directions. See `LobeMixture`.
class DisneyModel : public PrincipledBase {
public:
    using Lobes = DisneyModel;

    /// The parameters that `PrincipledBase` lacks.
    struct Own {
        double specularTint, sheenTint; ///< How much each lobe takes the hue of the base colour.
        double sheen;                   ///< The weight of that lobe.
        double flatness; ///< The share of the diffuse lobe that imitates subsurface scattering.
        double coatAlpha;
    };

    /// The form is Mitsuba's unless it is `pbrt`'s.
    DisneyModel(const PrincipledBase& base, const Own& own, bool pbrt)
        : PrincipledBase(base), gloss(ggx(roughness, false)),
          // A sheet's two refractions blur as one of this roughness does (Burley 2015, figure 15).
          through(thin ? ggx((0.65 * ior - 0.35) * roughness, pbrt) : gloss),
          coat{square(own.coatAlpha)}, own_(own), pbrt_(pbrt) {}

    Microfacets gloss, through;
    Gtr1 coat;

    [[nodiscard]] const Lobes& lobes(const Vec3&, const Vec3&) const { return *this; }

    [[nodiscard]] Lobe::Values weights(const Vec3& w, size_t) const {
        if (onlyGlass(w.z > 0)) return {0, 0, 0, glass(), 0, 0};
        const double albedo = color.mean();
        const double f = std::max(Fresnel(1 / ior, std::abs(w.z)).reflectance(), 0.1);
        const double diffuse = opaque() * albedo * (1 - diffuseTransmission);
        const double sheet = isSheet() ? glass() : 0;
        const double shine = isSheet() ? sheet * f : metallic * std::max(albedo, f) + opaque() * f;
        // pbrt's retro-reflection does not fade with diffuse transmission.
        return {diffuse + 0.1 * (sheenWeight() + (pbrt_ ? opaque() * albedo : 0)),
                shine + (pbrt_ ? 0.05 : 0),
                0.25 * clearcoat * f,
                glass() - sheet,
                sheet * albedo,
                translucence() * albedo};
    }

    [[nodiscard]] Rgb reflection(const LobeGeometry& g, double glossy, double coated) const {
        if (onlyGlass(g.front)) {
            return Rgb(glass() * Fresnel(ior, g.cosine).reflectance() * glossy);
        }
        // Mitsuba's coat lacks the microfacet model's denominator, 4 cos wi cos wo.
        const double coatScale = pbrt_ ? 0.25 : g.wi.z * g.wo.z;
        const Rgb clear = schlick(Rgb(0.04), schlickCosine(g)) * (clearcoat * coatScale * coated);
        const Rgb fibres = (Rgb(1 - own_.sheenTint) + hue() * own_.sheenTint) *
                           (sheenWeight() * schlickWeight(g.cosine));
        return fresnel(g) * glossy + clear + (color * (diffuse(g) * kInvPi) + fibres) * g.wo.z;
    }

    [[nodiscard]] Rgb transmission(const LobeGeometry& g, double glossy) const {
        // Mitsuba leaves out light that comes from beyond the far side of the microfacet.
        const bool seen = g.cosine < 2 * (g.fromLight ? g.wi : g.wo).z * g.m.z;
        const double passed = seen ? 1 - Fresnel(1 / ior, g.cosine).reflectance() : 0;
        return color * (glass() * passed * glossy + translucence() * kInvPi * g.wo.z);
    }

    [[nodiscard]] Rgb refraction(const LobeGeometry&) const { return rootColor() * glass(); }

private:
    [[nodiscard]] bool isSheet() const { return thin && !pbrt_; }
    [[nodiscard]] bool onlyGlass(bool front) const { return !front && !thin && !pbrt_; }
    [[nodiscard]] double opaque() const { return (1 - metallic) * (1 - transmitted); }
    [[nodiscard]] double glass() const { return (pbrt_ ? 1 : 1 - metallic) * transmitted; }
    [[nodiscard]] double translucence() const {
        return diffuseTransmission * (pbrt_ ? 1 : opaque());
    }
    [[nodiscard]] double sheenWeight() const {
        if (isSheet()) return own_.sheen * opaque() * (1 - diffuseTransmission);
        return own_.sheen * (pbrt_ ? opaque() : 1 - metallic);
    }
    /// The base colour at a luminance of one.
    [[nodiscard]] Rgb hue() const {
        const double y = 0.212671 * color[0] + 0.715160 * color[1] + 0.072169 * color[2];
        return y > 1e-30 ? color * (1 / y) : Rgb(1);
    }
    /// Mitsuba applies Schlick's approximation on the side of lower index.
    [[nodiscard]] double schlickCosine(const LobeGeometry& g) const {
        return pbrt_ || ior >= 1 ? g.cosine : Fresnel(1 / ior, g.cosine).cosT;
    }

    [[nodiscard]] Rgb fresnel(const LobeGeometry& g) const {
        const double exact = Fresnel(eta(g.front || !pbrt_), g.cosine).reflectance();
        const double c = schlickCosine(g), headOn = headOnReflectance(ior);
        if (pbrt_) {
            const Rgb tinted = (Rgb(1 - own_.specularTint) + hue() * own_.specularTint) * headOn;
            return Rgb(exact * (1 - metallic)) +
                   schlick(tinted * (1 - metallic) + color * metallic, c) * metallic;
        }
        const Rgb dielectric =
            Rgb(exact * (1 - own_.specularTint)) + schlick(hue() * headOn, c) * own_.specularTint;
        if (thin) return dielectric * transmitted;
        return dielectric * (1 - metallic) + schlick(color, c) * metallic;
    }

    /// The diffuse BRDF, relative to Lambert's.
    [[nodiscard]] double diffuse(const LobeGeometry& g) const {
        const double fi = schlickWeight(g.wi.z), fo = schlickWeight(g.wo.z);
        const double r = 2 * roughness * square(g.cosine), kept = 1 - diffuseTransmission;
        const double smooth = (1 - fi / 2) * (1 - fo / 2);
        const double retro = r * (fi + fo + fi * fo * (r - 1));
        const double edge = (1 + (r / 2 - 1) * fi) * (1 + (r / 2 - 1) * fo);
        const double flat = 1.25 * (edge * (1 / (g.wi.z + g.wo.z) - 0.5) + 0.5);
        const double sum = kept * (smooth * (1 - own_.flatness) + flat * own_.flatness) +
                           retro * (pbrt_ ? 1 : kept * (1 - own_.flatness));
        return opaque() * std::max(sum, 0.0);
    }

    Own own_;
    bool pbrt_;
};

using DisneyBsdf = LobeMixture<DisneyModel>;

} // namespace rjmlt
