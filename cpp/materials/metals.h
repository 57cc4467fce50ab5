// Mirrors, and bare or coated metals.
#pragma once

#include "bsdfs/coated_conductor.h"
#include "bsdfs/conductor.h"
#include "bsdfs/mirror.h"
#include "materials/textured_finish.h"

namespace rjmlt {

/// - albedo: the share of light reflected.
class Mirror : public NotSeeThrough {
public:
    static constexpr std::string_view kName = "mirror";

    explicit Mirror(MaterialParameters& p) : albedo_(p.valueTexture("albedo")) {}
    static Traits traits() { return {}; }
    static double similarWithin() { return 0; }

    [[nodiscard]] MirrorBsdf bsdf(const TexturePoint& at, ScratchBuffer&) const {
        return MirrorBsdf(at.color(albedo_));
    }

private:
    Texture albedo_;
};

/// - albedo: a tint.
/// - eta, k: the complex index of refraction.
/// - roughness, roughness_v, distribution: see `TexturedFinish`.
class Conductor : public NotSeeThrough {
public:
    static constexpr std::string_view kName = "conductor";

    explicit Conductor(MaterialParameters& p)
        : albedo_(p.valueTexture("albedo")), eta_(p.color("eta")), k_(p.color("k")), finish_(p) {}
    [[nodiscard]] Traits traits() const {
        return {.smooth = finish_.rough(), .nearlySpecular = finish_.nearlySpecular()};
    }
    [[nodiscard]] double similarWithin() const { return finish_.similarWithin(); }

    [[nodiscard]] ConductorBsdf bsdf(const TexturePoint& at, ScratchBuffer&) const {
        return {at.color(albedo_), eta_, k_, finish_.at(at)};
    }

private:
    Texture albedo_;
    Rgb eta_, k_;
    TexturedFinish finish_;
};

/// - The metal's parameters: see `Conductor`. Its index is relative to the layer's.
/// - ior: the layer's index.
/// - coat_roughness, coat_roughness_v: the layer's GGX alphas, as for `TexturedFinish`.
/// - absorption: the layer's optical depth, straight down.
/// - max_bounces: how often light may reflect off the metal.
class CoatedConductor : public NotSeeThrough {
public:
    static constexpr std::string_view kName = "coated_conductor";

    explicit CoatedConductor(MaterialParameters& p)
        : metal_(p), coat_(p.texture("coat_roughness"), p.anisotropicTexture("coat_roughness_v"),
                           "correlated_ggx"),
          absorption_(p.color("absorption")), eta_(1 / p.ior()),
          bounces_(static_cast<int>(p.number("max_bounces", 0, 1024))) {}
    [[nodiscard]] Traits traits() const {
        ScratchBuffer scratch;
        return {.smooth = bsdf(TexturePoint(), scratch).blurs(),
                .nearlySpecular = coat_.nearlySpecular() && metal_.traits().nearlySpecular};
    }
    static double similarWithin() { return 0; }

    [[nodiscard]] CoatedConductorBsdf bsdf(const TexturePoint& at, ScratchBuffer& scratch) const {
        return {metal_.bsdf(at, scratch), coat_.at(at), absorption_, eta_, bounces_};
    }

private:
    Conductor metal_;
    TexturedFinish coat_;
    Rgb absorption_;
    double eta_;
    int bounces_;
};

} // namespace rjmlt
