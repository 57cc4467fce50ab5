// The metallic-roughness material of glTF: a clear coat, over a sheen, over a blend of metal, glass
// and glossy diffuse. Each layer darkens those below by its albedo, in a way that is reciprocal.
//
// - The common parameters: see `PrincipledTextures`.
// - specular, specular_color: factors on the reflection from the diffuse part or a sheet, and on
// its
//   value head-on.
// - clearcoat_roughness, sheen_roughness: the square root of each one's alpha.
// - sheen: its colour.
#pragma once

#include "scattering/albedo_tables.h"
#include "scattering/lobe_mixture.h"

namespace rjmlt {

class PrincipledModel {
public:
    static constexpr std::string_view kName = "principled";

    struct Lobes : PrincipledTextures::Local {
        Microfacets gloss, through, coat;
        Rgb headOn, sheen;
        double specular, coatRoughness, sheenRoughness;
        const AlbedoTables* tables;
        bool thin;

        [[nodiscard]] Lobe::Values weights(double cosine, bool) const {
            const double albedo = color.mean(), sheet = thin ? glass() : 0;
            const double reflected = glossAlbedo(cosine), rest = std::max(1 - reflected, 0.05);
            const double diffuse = opaque() * albedo * rest;
            // Highlights get more than their share, as they are where the variance is.
            return {diffuse * (1 - diffuseTransmission) +
                        sheen.max() * std::clamp(sheenAlbedo(cosine), 0.1, 1.0),
                    metallic * std::max(albedo, 0.1) +
                        (opaque() + sheet) * std::max(reflected, 0.1 * specular),
                    std::max(coatAlbedo(cosine), 0.1 * clearcoat),
                    glass() - sheet,
                    sheet * albedo * rest,
                    diffuse * diffuseTransmission};
        }

        [[nodiscard]] Rgb reflection(const LobeGeometry& g, double glossy, double coated) const {
            Rgb fresnel = schlick(color, g.cosine) * metallic +
                          schlick(headOn, g.cosine) * (specular * (thin ? 1 - metallic : opaque()));
            if (!thin && glass() > 0) {
                fresnel += Rgb(glass() * Fresnel(eta(g.front), g.cosine).reflectance());
            }
            const Rgb base = fresnel * glossy + color * (diffuse(g) * (1 - diffuseTransmission));
            const Layers layers = layersAt(g);
            Rgb value = base * layers.toBase + schlick(Rgb(kCoat), g.cosine) * (clearcoat * coated);
            if (!sheen.isBlack()) {
                value +=
                    sheen * (sheenBrdf(sheenRoughness, g.wi, g.wo, g.m) * g.wo.z * layers.toSheen);
            }
            return value;
        }

        [[nodiscard]] Rgb transmission(const LobeGeometry& g, double glossy) const {
            const double passed = std::max(1 - specular * schlick(headOn, g.cosine).max(), 0.0);
            return color * ((glass() * passed * glossy + diffuse(g) * diffuseTransmission) *
                            layersAt(g).toBase);
        }

        [[nodiscard]] Rgb refraction(const LobeGeometry& g) const {
            return rootColor() * (glass() * layersAt(g).toBase);
        }

    private:
        static constexpr double kCoat = 0.04; ///< The coat's reflectance head-on.

        /// The factors that the upper layers put on the sheen and on the base.
        struct Layers {
            double toSheen, toBase;
        };

        [[nodiscard]] double opaque() const { return (1 - metallic) * (1 - transmitted); }
        [[nodiscard]] double glass() const { return (1 - metallic) * transmitted; }
        [[nodiscard]] double glossAlbedo(double cosine) const {
            return specular * tables->at(roughness, cosine).glossy(headOn.max());
        }
        [[nodiscard]] double coatAlbedo(double cosine) const {
            return clearcoat > 0 ? clearcoat * tables->at(coatRoughness, cosine).glossy(kCoat) : 0;
        }
        [[nodiscard]] double sheenAlbedo(double cosine) const {
            return sheen.isBlack() ? 0 : tables->at(sheenRoughness, cosine).sheen;
        }

        /// Each layer counts for the direction in which it reflects more.
        [[nodiscard]] Layers layersAt(const LobeGeometry& g) const {
            const double passed =
                std::max(1 - std::max(coatAlbedo(g.wi.z), coatAlbedo(g.wo.z)), 0.0);
            const double fibres = std::max(sheenAlbedo(g.wi.z), sheenAlbedo(g.wo.z));
            return {passed / std::max(fibres, 1.0),
                    passed * std::max(1 - sheen.max() * std::min(fibres, 1.0), 0.0)};
        }

        /// A white diffuse lobe that returns what the glossy one leaves (Kelemen and Szirmay-Kalos
        /// 2001), times cos wo.
        [[nodiscard]] double diffuse(const LobeGeometry& g) const {
            if (opaque() == 0) return 0;
            const auto rest = [](double albedo) { return std::max(1 - albedo, 1e-4); };
            const double mean = specular * tables->mean(roughness).glossy(headOn.max());
            return opaque() * rest(glossAlbedo(g.wi.z)) * rest(glossAlbedo(g.wo.z)) / rest(mean) *
                   kInvPi * g.wo.z;
        }
    };

    explicit PrincipledModel(Parameters& p)
        : common_(p), specular_(p.texture("specular")), specularColor_(p.texture("specular_color")),
          coatRoughness_(p.texture("clearcoat_roughness")), sheen_(p.texture("sheen")),
          sheenRoughness_(p.texture("sheen_roughness")) {}
    [[nodiscard]] Traits traits() const {
        const double alpha = coatRoughness_.isConstant() ? square(coatRoughness_.mean().mean()) : 0;
        return common_.traits(!common_.thin, alpha, sheen_);
    }

    [[nodiscard]] Lobes at(const TexturePoint& point) const {
        const PrincipledTextures::Local local = common_.at(point);
        const Microfacets gloss = local.ggx(local.roughness, true);
        const double coat = point.fraction(coatRoughness_);
        const Rgb headOn = point.color(specularColor_) * headOnReflectance(local.ior);
        return {local,
                gloss,
                gloss,
                {Microfacets::Kind::Ggx, std::max(coat * coat, kLeastAlpha), true},
                headOn.map([](float x) { return std::min(x, 1.0F); }),
                point.color(sheen_),
                point.fraction(specular_),
                coat,
                point.fraction(sheenRoughness_),
                tables_,
                common_.thin};
    }

private:
    PrincipledTextures common_;
    Texture specular_, specularColor_, coatRoughness_, sheen_, sheenRoughness_;
    const AlbedoTables* tables_ = &AlbedoTables::instance();
};

using Principled = LobeMixture<PrincipledModel>;

} // namespace rjmlt
