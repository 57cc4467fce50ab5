// The surfaces of glass and water, and thin panes.
#pragma once

#include "bsdfs/dielectric.h"
#include "bsdfs/thin_sheet.h"
#include "bsdfs/wrappers/solid_face.h"
#include "materials/textured_finish.h"

namespace rjmlt {

/// - albedo: a tint on reflection and refraction alike.
/// - reflection_tint, transmission_tint: tints on each alone.
/// - ior: the index behind the surface over the index in front.
/// - refraction: without it, only the reflection is left.
/// - roughness, roughness_v, distribution: see `TexturedFinish`.
class Dielectric : public NotSeeThrough {
public:
    static constexpr std::string_view kName = "dielectric";

    explicit Dielectric(MaterialParameters& p)
        : albedo_(p.valueTexture("albedo")), reflected_(p.valueTexture("reflection_tint")),
          transmitted_(p.valueTexture("transmission_tint")), finish_(p), ior_(p.ior()),
          refracts_(p.flag("refraction")) {}
    [[nodiscard]] Traits traits() const {
        return {.smooth = DielectricBsdf::isRough(finish_.rough(), ior_, refracts_),
                .transmits = refracts_,
                .nearlySpecular = finish_.nearlySpecular(),
                .ior = ior_};
    }
    static double similarWithin() { return 0; }

    [[nodiscard]] DielectricBsdf bsdf(const TexturePoint& at, ScratchBuffer&) const {
        const Rgb albedo = at.color(albedo_);
        return {albedo * at.color(reflected_), albedo * at.color(transmitted_), finish_.at(at),
                ior_, refracts_};
    }

private:
    Texture albedo_, reflected_, transmitted_;
    TexturedFinish finish_;
    double ior_;
    bool refracts_;
};

/// - ior, sigma_a, interference, polarized, thickness: see `ThinSheetBsdf::Pane`.
/// - reflection_tint, transmission_tint: tints on each part.
class ThinSheet {
public:
    static constexpr std::string_view kName = "thin_sheet";

    explicit ThinSheet(MaterialParameters& p)
        : thickness_(p.valueTexture("thickness")), reflected_(p.valueTexture("reflection_tint")),
          passed_(p.valueTexture("transmission_tint")),
          pane_{p.ior(), p.color("sigma_a"), p.flag("interference"), p.flag("polarized")} {}
    static Traits traits() { return {.seeThrough = true}; }
    static double similarWithin() { return 0; }

    [[nodiscard]] ThinSheetBsdf bsdf(const TexturePoint& at, ScratchBuffer&) const {
        return {pane_, at.scalar(thickness_), at.color(reflected_)};
    }
    [[nodiscard]] Rgb passing(const TexturePoint& at, double cosine) const {
        return ThinSheetBsdf(pane_, at.scalar(thickness_), {}).passing(cosine) * at.color(passed_);
    }

private:
    Texture thickness_, reflected_, passed_;
    ThinSheetBsdf::Pane pane_;
};

/// The surface of a refracting solid, with factors on the light that it transmits.
///
/// - base: the material.
/// - tint, tint_exponent: the factor is this power of the texture's mean. It stands for the tint of
///   a neighbouring solid, whose own surface is hidden here.
/// - unscaled: whether refraction leaves radiance unscaled, as a hole in the surface does.
///   Otherwise light that enters by refraction and leaves by a hole would gain the square of the
///   index.
class SolidFace {
public:
    static constexpr std::string_view kName = "solid_face";

    explicit SolidFace(MaterialParameters& p)
        : base_(p.material("base")), tint_(p.valueTexture("tint").mean()),
          unscaled_(p.flag("unscaled")) {
        const double exponent = p.number("tint_exponent", 0, 1);
        tint_ = tint_.map([&](float x) { return std::pow(x, exponent); });
    }
    [[nodiscard]] Traits traits() const {
        Traits traits = base_->traits();
        if (unscaled_) traits.ior = 1;
        return traits;
    }
    [[nodiscard]] double similarWithin() const { return base_->similarWithin(); }

    [[nodiscard]] SolidFaceBsdf bsdf(const TexturePoint& at, ScratchBuffer& scratch) const {
        return {base_->bsdf(at, scratch), tint_, unscaled_};
    }
    [[nodiscard]] Rgb passing(const TexturePoint& at, double cosine) const {
        return base_->passing(at, cosine) * tint_;
    }

private:
    const Material* base_;
    Rgb tint_;
    bool unscaled_;
};

} // namespace rjmlt
