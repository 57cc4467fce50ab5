// The directional albedos of the lobes of `Principled`, from which it finds the light that they
// lose. A roughness is the square root of alpha, and GGX is correlated by height.
#pragma once

#include "bsdfs/parts/lazy_table.h"

namespace rjmlt {

/// The BRDF of upright fibres: the distribution of Estevez and Kulla (2017), with the visibility
/// term of Neubelt and Pettineo (2013). `m` is the half vector.
double sheenBrdf(double roughness, const Vec3& wi, const Vec3& wo, const Vec3& m);

/// Each function gives a `Profile` for the two directions that this was made with.
class AlbedoTables {
public:
    /// The clear coat's reflectance head-on.
    static constexpr double kCoat = 0.04;

    /// A clear coat or a white sheen, over other lobes. With the albedo A, it lets through the
    /// share 1 - max(A(wi), A(wo)) of them, which is reciprocal and exact over a mirror.
    struct Cover {
        enum Kind : uint8_t { Coat, Sheen };
        Kind kind;
        double roughness;
    };

    /// GGX with Schlick's Fresnel term has the albedo `scale` F0 + `bias`.
    struct Gloss {
        Profile scale, bias;

        [[nodiscard]] Profile with(double headOn) const { return scale * headOn + bias; }
    };

    /// `aspect` is the square root of the ratio of GGX's alphas, across the tangent over along it.
    AlbedoTables(const Vec3& wi, const Vec3& wo, double aspect = 1)
        : wi_(wi), wo_(wo), directions_{{{wi, {aspect < 1}}, {wo, {aspect < 1}}}}, aspect_(aspect) {
    }

    [[nodiscard]] Gloss gloss(double roughness) const;
    /// What rough glass reflects and refracts. `eta` is eta_i / eta_t.
    [[nodiscard]] Profile glass(double roughness, double eta) const;
    /// The albedo of `sheenBrdf`, which may exceed one at grazing angles.
    [[nodiscard]] Profile fibres(double roughness) const;
    /// The albedo of a cover. A sheen is `sheenBrdf` over max(1, fibres(wi), fibres(wo)).
    [[nodiscard]] Profile of(const Cover& cover) const;

    // What a cover takes from a white lobe beyond A(wi), which is all that it reflects itself: the
    // lobe's integral of max(A(wo) - A(wi), 0). A coat takes little from a gloss, which
    // there counts as isotropic.

    [[nodiscard]] Profile takenFromGloss(const Cover& cover, double roughness) const;
    [[nodiscard]] Profile takenFromGlass(const Cover& cover, double roughness, double eta) const;
    [[nodiscard]] Profile takenFromSheen(double coatRoughness, double roughness) const;
    /// The integral of glass's lobes times the product of that excess for a coat and for a sheen:
    /// the light that each of the two would take alone.
    [[nodiscard]] Profile takenByBoth(double coatRoughness, double sheenRoughness, double roughness,
                                      double eta) const;
    /// With t for what a coat takes from glass: t, less the albedo of the reflection of the glass's
    /// microfacets with the reflectance min(t(wi), t(wo)).
    [[nodiscard]] Profile unreflectedByCoat(double coatRoughness, double roughness,
                                            double eta) const;

private:
    [[nodiscard]] TableDirections directionsIn(const TableLayout& layout) const;
    template <size_t... CoverSizes, class Integrate>
    [[nodiscard]] Profile underCover(const std::array<double, sizeof...(CoverSizes)>& cover,
                                     double roughness, double eta, Integrate integrate) const;

    Vec3 wi_, wo_;
    TableDirections directions_;
    double aspect_;
};

} // namespace rjmlt
