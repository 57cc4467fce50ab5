// The metallic-roughness BSDF of glTF: a clear coat, over a sheen, over a blend of metal, glass
// and glossy diffuse. If it is white, it keeps all the light, and it is reciprocal.
//
// Each glossy lobe scatters once. What is then left of the light from a direction w, m(w), leaves
// by the wide lobe m(wi) m(wo) / (pi mean(m)), whose albedo is m(wi) (Kelemen and Szirmay-Kalos
// 2001; Kulla and Conty 2017). That is the diffuse lobe under a gloss, and the light that bounces
// again between microfacets or under a coat or a sheen.
#pragma once

#include "bsdfs/parts/albedo_tables.h"
#include "bsdfs/parts/lobe_mixture.h"

namespace rjmlt {

class PrincipledLobes;

struct PrincipledModel : PrincipledBase {
    using Lobes = PrincipledLobes;

    /// The parameters that `PrincipledBase` lacks.
    struct Own {
        Rgb headOn;      ///< The reflectance of the diffuse part's gloss, or of a sheet.
        Rgb sheen;       ///< Its colour.
        double specular; ///< A factor on that gloss at all angles.
        double coatRoughness, sheenRoughness; ///< The square root of each one's alpha.
    };

    PrincipledModel(const PrincipledBase& base, const Own& others)
        : PrincipledBase(base), own(others), gloss(ggx(roughness, true)), through(gloss),
          coat(Microfacets::Kind::Ggx, std::max(square(own.coatRoughness), kLeastAlpha), true) {}

    [[nodiscard]] Lobes lobes(const Vec3& wi, const Vec3& wo) const;

    Own own;
    Microfacets gloss, through, coat;
};

/// The lobes for one pair of directions. See `LobeMixture`.
class PrincipledLobes : public PrincipledModel {
public:
    // It is out of line so that the weights of a direction round alike wherever they are used.
    [[gnu::noinline, gnu::flatten]] PrincipledLobes(const PrincipledModel& model, const Vec3& wi,
                                                    const Vec3& wo)
        : PrincipledModel(model), front_{wi.z > 0, wo.z > 0} {
        const AlbedoTables tables(wi, wo, aspect);
        const Covers covers = addCovers(tables);
        if (thin || glass() < 1) addReflectors(tables, covers);
        if (!thin && glass() > 0) addSolidGlass(tables, covers);
    }

    [[nodiscard]] Lobe::Values weights(const Vec3&, size_t end) const { return weights_[end]; }

    [[nodiscard]] Rgb reflection(const LobeGeometry& g, double glossy, double coated) const {
        Rgb fresnel = schlick(color, g.cosine) * metallic +
                      schlick(own.headOn, g.cosine) * (own.specular * (opaque() + sheet()));
        if (!thin && glass() > 0) {
            fresnel += Rgb(glass() * (Fresnel(eta(g.front), g.cosine).reflectance() + returned_));
        }
        Rgb value = fresnel * (glossy * toBase_) + wide_ * g.wo.z +
                    schlick(Rgb(AlbedoTables::kCoat), g.cosine) * (clearcoat * coated);
        if (!own.sheen.isBlack()) {
            value +=
                own.sheen * (sheenBrdf(own.sheenRoughness, g.wi, g.wo, g.m) * g.wo.z * toSheen_);
        }
        return value;
    }

    [[nodiscard]] Rgb transmission(const LobeGeometry& g, double glossy) const {
        const double passed = std::max(1 - own.specular * schlick(own.headOn, g.cosine).max(), 0.0);
        const Rgb refracted = wideRefracted_ * (g.fromLight ? 1 : square(eta(g.front)));
        return color * (glass() * passed * glossy * toBase_) + (wide_ + refracted) * g.wo.z;
    }

    [[nodiscard]] Rgb refraction(const LobeGeometry&) const {
        return rootColor() * (glass() * toBase_);
    }

private:
    using Cover = AlbedoTables::Cover;
    /// Bounds the sampling weight of a lobe from below, relative to its share of the material.
    static constexpr double kLeastWeight = 0.05;

    /// The coat and the sheen, as the base sees them.
    struct Covers {
        double fibres = 0; ///< The sheen's weight.
        /// What each one does not reflect, and both together.
        Profile pastCoat, pastSheen, past;
        /// What the coat takes from the sheen, and sends back to the base.
        Profile fromSheen;
    };

    [[nodiscard]] double opaque() const { return (1 - metallic) * (1 - transmitted); }
    [[nodiscard]] double glass() const { return (1 - metallic) * transmitted; }
    [[nodiscard]] double sheet() const { return thin ? glass() : 0; }
    [[nodiscard]] Cover coatCover() const { return {Cover::Coat, own.coatRoughness}; }
    [[nodiscard]] Cover sheenCover() const { return {Cover::Sheen, own.sheenRoughness}; }
    /// The mean of Schlick's approximation over cosine-weighted directions.
    static Rgb meanSchlick(Rgb headOn) { return headOn * (20.0 / 21) + Rgb(1.0 / 21); }

    /// Adds `weight(end)` to a lobe's sampling weight for each direction.
    template <class Weight> void weigh(Lobe::Kind lobe, Weight weight) {
        weights_[0][lobe] += weight(0);
        weights_[1][lobe] += weight(1);
    }

    /// Adds the wide lobe for the light `left`, with a colour for each side that it leaves by.
    void addWide(const Profile& left, Rgb reflected, Rgb passed) {
        const double mean = left.mean();
        if (!(mean > 0)) return;
        wide_ +=
            (front_[0] == front_[1] ? reflected : passed) * (left[0] * left[1] * kInvPi / mean);
        weigh(Lobe::Diffuse, [&](int end) { return left[end] * reflected.mean(); });
        weigh(Lobe::Translucence, [&](int end) { return left[end] * passed.mean(); });
    }

    Covers addCovers(const AlbedoTables& tables) {
        Covers covers;
        Profile byCoat, bySheen;
        if (clearcoat > 0) {
            byCoat = tables.of(coatCover()) * clearcoat;
            // Highlights get more than their share, as they are where the variance is.
            weigh(Lobe::Clearcoat, [&](int end) { return std::max(byCoat[end], 0.1 * clearcoat); });
        }
        covers.pastCoat = byCoat.complement();
        if (!own.sheen.isBlack()) {
            covers.fibres = own.sheen.max();
            bySheen = tables.of(sheenCover()) * covers.fibres;
            toSheen_ = covers.pastCoat.least() /
                       std::max(tables.fibres(own.sheenRoughness).greatest(), 1.0);
            weigh(Lobe::Diffuse, [&](int end) {
                return std::max(bySheen[end] * covers.pastCoat[end], 0.1 * covers.fibres);
            });
            if (clearcoat > 0) {
                covers.fromSheen = tables.takenFromSheen(own.coatRoughness, own.sheenRoughness) *
                                   (clearcoat * covers.fibres);
            }
        }
        covers.pastSheen = bySheen.complement();
        covers.past = covers.pastCoat * covers.pastSheen;
        toBase_ = covers.pastCoat.least() * covers.pastSheen.least();
        return covers;
    }

    /// What the covers take from a glossy lobe and do not reflect, given that for each one alone.
    template <class FromCoat, class FromSheen>
    [[nodiscard]] Profile takenBy(const Covers& covers, FromCoat byCoat, FromSheen bySheen) const {
        Profile taken;
        if (clearcoat > 0) taken = byCoat() * covers.pastSheen * clearcoat;
        if (covers.fibres > 0) taken = taken + bySheen() * covers.pastCoat * covers.fibres;
        return taken;
    }

    /// Adds metal, glossy diffuse and thin glass, whose glossy lobes have the same shape.
    void addReflectors(const AlbedoTables& tables, const Covers& covers) {
        const AlbedoTables::Gloss albedo = tables.gloss(roughness);
        const Profile white = albedo.with(1),
                      reflected = albedo.with(own.headOn.max()) * own.specular;
        const Profile taken = takenBy(
            covers, [&] { return tables.takenFromGloss(coatCover(), roughness); },
            [&] { return tables.takenFromGloss(sheenCover(), roughness); });
        const auto reaching = [&](double share, int end) {
            return std::max(share * covers.past[end], kLeastWeight);
        };
        weigh(Lobe::Gloss, [&](int end) {
            return metallic * reaching(color.mean() * white[end], end) +
                   (opaque() + sheet()) * std::max(reflected[end], 0.1 * own.specular) *
                       reaching(1, end);
        });
        const Rgb fresnel = meanSchlick(own.headOn) * own.specular;
        if (opaque() > 0) {
            addWide(reflected.complement() * covers.past + taken * fresnel.max() + covers.fromSheen,
                    color * (opaque() * (1 - diffuseTransmission)),
                    color * (opaque() * diffuseTransmission));
        }
        if (metallic == 0 && sheet() == 0) return;

        // Light that is left has met the metal once. Each further bounce tints it again, and lets
        // the share `escaping` of it out.
        const Rgb once = meanSchlick(color);
        const double escaping = white.mean();
        const Rgb tint = once.map(
            [&](float f) { return f * f * escaping / (1 - std::min(f, 1.0F) * (1 - escaping)); });
        addWide(white.complement() * covers.past + taken + covers.fromSheen,
                tint * metallic + fresnel * sheet(),
                color * (sheet() * std::max(1 - fresnel.max(), 0.0F)));
        weigh(Lobe::Sheet, [&](int end) {
            return sheet() * color.mean() * reaching(white[end] - reflected[end], end);
        });
    }

    /// Adds glass that refracts. The light that is left on its two sides differs, and reciprocity
    /// demands that as much of it crosses in one direction as in the other.
    void addSolidGlass(const AlbedoTables& tables, const Covers& covers) {
        std::array<Profile, 2> single, left; // Behind, and in front.
        for (const bool front : {false, true}) {
            const double relative = eta(front);
            const size_t side = front ? 1 : 0;
            single[side] = tables.glass(roughness, relative);
            left[side] =
                single[side].complement() * covers.past + covers.fromSheen +
                takenBy(
                    covers,
                    [&] {
                        return tables.unreflectedByCoat(own.coatRoughness, roughness, relative);
                    },
                    [&] { return tables.takenFromGlass(sheenCover(), roughness, relative); });
            // Light that either cover would take counts once. Elsewhere there is too little of it.
            if (clearcoat > 0 && covers.fibres > 0) {
                left[side] = left[side].less(
                    tables.takenByBoth(own.coatRoughness, own.sheenRoughness, roughness, relative) *
                    (clearcoat * covers.fibres));
            }
        }
        // A coat sends light back into the glass as sharply as the glass reflects, to keep it
        // clear.
        if (clearcoat > 0 && front_[0] == front_[1] && covers.pastCoat.least() > 0) {
            returned_ = clearcoat / covers.pastCoat.least() *
                        tables.takenFromGlass(coatCover(), roughness, eta(front_[0])).least();
        }

        // The flux that is left on each side in equilibrium, where radiance goes with the index
        // squared. Of the smaller one, the share that a smooth surface would let in crosses.
        const std::array means{left[0].mean(), left[1].mean()};
        const std::array fluxes{means[0] * square(ior), means[1]};
        const double crossing =
            std::min(fluxes[0], fluxes[1]) * (1 - meanSchlick(Rgb(headOnReflectance(ior))).max());
        const auto sideOf = [&](int end) -> size_t {
            return front_[static_cast<size_t>(end)] ? 1 : 0;
        };
        const auto crosses = [&](int end) {
            return crossing > 0 ? crossing / fluxes[sideOf(end)] : 0;
        };
        const auto leftAt = [&](int end) { return glass() * left[sideOf(end)][end]; };
        const Rgb tint = rootColor();
        weigh(Lobe::Glass, [&](int end) {
            return glass() * std::max(single[sideOf(end)][end] * covers.past[end], kLeastWeight);
        });
        weigh(Lobe::Diffuse, [&](int end) { return leftAt(end) * (1 - crosses(end)); });
        weigh(Lobe::Translucence,
              [&](int end) { return leftAt(end) * crosses(end) * tint.mean(); });
        if (!(means[sideOf(1)] > 0)) return;
        const double value = leftAt(0) * left[sideOf(1)][1] * kInvPi / means[sideOf(1)];
        if (front_[0] == front_[1]) {
            wide_ += Rgb(value * (1 - crosses(0)));
        } else {
            wideRefracted_ = tint * (value * crosses(0));
        }
    }

    std::array<bool, 2> front_; ///< Whether wi and wo are in front.
    std::array<Lobe::Values, 2> weights_{};
    /// The BSDF of the wide lobes for importance, with the part that changes index apart.
    Rgb wide_, wideRefracted_;
    /// The factors that the covers put on the sheen and on the base's glossy lobes.
    double toSheen_ = 1, toBase_ = 1;
    double returned_ = 0; ///< What a coat adds to the reflectance of solid glass.
};

inline PrincipledLobes PrincipledModel::lobes(const Vec3& wi, const Vec3& wo) const {
    return {*this, wi, wo};
}

using PrincipledBsdf = LobeMixture<PrincipledModel>;

} // namespace rjmlt
