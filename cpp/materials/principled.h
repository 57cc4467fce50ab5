// The principled materials. Both take:
//
// - base_color, metallic, transmission, diffuse_transmission, clearcoat: see each BSDF.
// - roughness, anisotropy: they give GGX's alphas as in Burley (2012).
// - ior: the index behind the surface over the index in front.
// - thin: whether the surface is a sheet.
#pragma once

#include "bsdfs/disney.h"
#include "bsdfs/principled.h"
#include "materials/material_model.h"

namespace rjmlt {

/// The textures that both have.
class PrincipledTextures {
public:
    explicit PrincipledTextures(MaterialParameters& p)
        : color_(p.texture("base_color")), metallic_(p.texture("metallic")),
          roughness_(p.texture("roughness")), anisotropy_(p.anisotropy()), ior_(p.texture("ior")),
          transmission_(p.texture("transmission")),
          diffuseTransmission_(p.texture("diffuse_transmission")),
          clearcoat_(p.texture("clearcoat")), thin_(p.flag("thin")),
          transmits_(!transmission_.isZero() || !diffuseTransmission_.isZero()) {}

    [[nodiscard]] PrincipledBase at(const TexturePoint& point) const {
        double index = std::clamp(point.scalar(ior_), 1e-3, 1e3);
        // With equal indices, refraction has no half vector.
        if (!transmission_.isZero() && std::abs(index - 1) < 1e-3) index = 1.001;
        return {.color = point.color(color_),
                .metallic = fraction(point, metallic_),
                .roughness = point.scalar(roughness_),
                .aspect = aspectOf(point.scalar(anisotropy_)),
                .ior = index,
                .transmitted = fraction(point, transmission_),
                .diffuseTransmission = fraction(point, diffuseTransmission_),
                .clearcoat = point.scalar(clearcoat_),
                .thin = thin_};
    }

    [[nodiscard]] bool thin() const { return thin_; }
    [[nodiscard]] bool transmits() const { return transmits_; }

    /// `sheen` is that lobe's weight.
    [[nodiscard]] Traits traits(bool refracts, const Texture& sheen) const {
        const auto whole = [](const Texture& t) {
            return t.isConstant() && t.mean().mean() > 0.999;
        };
        const bool diffuses = !(whole(metallic_) || whole(transmission_)) || !sheen.isZero();
        return {.smooth = true,
                .transmits = transmits_,
                .nearlySpecular =
                    !diffuses && meanAlpha() / meanAspect() <= Traits::kNearlySpecularAlpha,
                .ior =
                    refracts && !transmission_.isZero() ? std::max(ior_.mean().mean(), 1e-3) : 1};
    }
    /// `coatAlpha` is the clear coat's, or zero if it varies.
    [[nodiscard]] double similarWithin(double coatAlpha) const {
        if (transmits_ || !roughness_.isConstant() || !anisotropy_.isConstant()) return 0;
        return std::min({meanAlpha() * meanAspect(), clearcoat_.isZero() ? 1 : coatAlpha,
                         Material::kNearlyDiffuse});
    }

private:
    static double aspectOf(double anisotropy) {
        return std::sqrt(1 - 0.9 * std::min(anisotropy, 1.0));
    }
    /// As `TexturePoint::fraction`, but a white texel is exactly one despite rounding.
    static double fraction(const TexturePoint& point, const Texture& texture) {
        const double value = point.scalar(texture);
        return value > 1 - 1e-6 ? 1 : value;
    }
    [[nodiscard]] double meanAlpha() const { return square(roughness_.mean().mean()); }
    [[nodiscard]] double meanAspect() const { return aspectOf(anisotropy_.mean().mean()); }

    Texture color_, metallic_, roughness_, anisotropy_, ior_, transmission_, diffuseTransmission_,
        clearcoat_;
    bool thin_, transmits_;
};

/// - specular, specular_color: factors on the reflection from the diffuse part or a sheet, and on
///   its value head-on.
/// - clearcoat_roughness, sheen_roughness: the square root of each one's alpha.
/// - sheen: its colour.
class Principled : public NotSeeThrough {
public:
    static constexpr std::string_view kName = "principled";

    explicit Principled(MaterialParameters& p)
        : common_(p), specular_(p.texture("specular")), specularColor_(p.texture("specular_color")),
          coatRoughness_(p.texture("clearcoat_roughness")), sheen_(p.texture("sheen")),
          sheenRoughness_(p.texture("sheen_roughness")) {}
    [[nodiscard]] Traits traits() const { return common_.traits(!common_.thin(), sheen_); }
    [[nodiscard]] double similarWithin() const {
        return common_.similarWithin(
            coatRoughness_.isConstant() ? square(coatRoughness_.mean().mean()) : 0);
    }

    [[nodiscard]] PrincipledBsdf bsdf(const TexturePoint& at, ScratchBuffer&) const {
        const PrincipledBase base = common_.at(at);
        const Rgb headOn = at.color(specularColor_) * headOnReflectance(base.ior);
        const PrincipledModel::Own own{.headOn =
                                           headOn.map([](float x) { return std::min(x, 1.0F); }),
                                       .sheen = at.color(sheen_),
                                       .specular = at.fraction(specular_),
                                       .coatRoughness = at.fraction(coatRoughness_),
                                       .sheenRoughness = at.fraction(sheenRoughness_)};
        return {{base, own}, common_.transmits()};
    }

private:
    PrincipledTextures common_;
    Texture specular_, specularColor_, coatRoughness_, sheen_, sheenRoughness_;
};

/// - specular_tint, sheen_tint, sheen, flatness: see `DisneyModel::Own`.
/// - clearcoat_gloss: takes the coat's alpha from 0.1 to 0.001.
/// - variant: "mitsuba" or "pbrt".
class Disney : public NotSeeThrough {
public:
    static constexpr std::string_view kName = "disney";

    explicit Disney(MaterialParameters& p)
        : common_(p), specularTint_(p.texture("specular_tint")), sheen_(p.texture("sheen")),
          sheenTint_(p.texture("sheen_tint")), flatness_(p.texture("flatness")),
          coatGloss_(p.texture("clearcoat_gloss")), pbrt_(isPbrt(p.word("variant"))) {}
    [[nodiscard]] Traits traits() const { return common_.traits(pbrt_ || !common_.thin(), sheen_); }
    [[nodiscard]] double similarWithin() const {
        return common_.similarWithin(coatGloss_.isConstant() ? coatAlpha(TexturePoint()) : 0);
    }

    [[nodiscard]] DisneyBsdf bsdf(const TexturePoint& at, ScratchBuffer&) const {
        const DisneyModel::Own own{.specularTint = at.fraction(specularTint_),
                                   .sheenTint = at.fraction(sheenTint_),
                                   .sheen = at.scalar(sheen_),
                                   .flatness = at.fraction(flatness_),
                                   .coatAlpha = coatAlpha(at)};
        return {{common_.at(at), own, pbrt_}, common_.transmits()};
    }

private:
    static bool isPbrt(const std::string& variant) {
        require(variant == "pbrt" || variant == "mitsuba", inQuotes(variant) + " is not a variant");
        return variant == "pbrt";
    }
    [[nodiscard]] double coatAlpha(const TexturePoint& at) const {
        return 0.1 - 0.099 * at.fraction(coatGloss_);
    }

    PrincipledTextures common_;
    Texture specularTint_, sheen_, sheenTint_, flatness_, coatGloss_;
    bool pbrt_;
};

} // namespace rjmlt
