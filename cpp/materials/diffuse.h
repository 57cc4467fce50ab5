// Materials that scatter widely. In each, `albedo` is the share of the light that is scattered.
#pragma once

#include "bsdfs/diffuse_transmission.h"
#include "bsdfs/lambert.h"
#include "bsdfs/oren_nayar.h"
#include "bsdfs/phong.h"
#include "materials/material_model.h"

namespace rjmlt {

class Lambert : public NotSeeThrough {
public:
    static constexpr std::string_view kName = "lambert";

    explicit Lambert(MaterialParameters& p) : albedo_(p.valueTexture("albedo")) {}
    static Traits traits() { return {.smooth = true}; }
    static double similarWithin() { return Material::kLambertian; }

    [[nodiscard]] LambertBsdf bsdf(const TexturePoint& at, ScratchBuffer&) const {
        return LambertBsdf(at.color(albedo_));
    }

private:
    Texture albedo_;
};

/// - albedo: that of one facet.
/// - roughness: sqrt(2) times the deviation of the facets' slopes, in radians.
class OrenNayar : public NotSeeThrough {
public:
    static constexpr std::string_view kName = "oren_nayar";

    explicit OrenNayar(MaterialParameters& p)
        : albedo_(p.valueTexture("albedo")), roughness_(p.valueTexture("roughness")) {}
    static Traits traits() { return {.smooth = true}; }
    static double similarWithin() { return Material::kNearlyDiffuse; }

    [[nodiscard]] OrenNayarBsdf bsdf(const TexturePoint& at, ScratchBuffer&) const {
        return {at.color(albedo_), square(at.scalar(roughness_)) / 2};
    }

private:
    Texture albedo_, roughness_;
};

/// - exponent: the sharpness of the glossy lobe.
/// - diffuse_ratio: the weight of the diffuse lobe.
class Phong : public NotSeeThrough {
public:
    static constexpr std::string_view kName = "phong";

    explicit Phong(MaterialParameters& p)
        : albedo_(p.valueTexture("albedo")), lobe_{p.number("exponent", 0, 1e9)},
          diffuse_(p.number("diffuse_ratio", 0, 1)) {}
    static Traits traits() { return {.smooth = true}; }
    static double similarWithin() { return 0; }

    [[nodiscard]] PhongBsdf bsdf(const TexturePoint& at, ScratchBuffer&) const {
        return {at.color(albedo_), lobe_, diffuse_};
    }

private:
    Texture albedo_;
    PowerCosine lobe_;
    double diffuse_;
};

/// - transmittance: the share of the scattered light that leaves on the far side.
class DiffuseTransmission : public NotSeeThrough {
public:
    static constexpr std::string_view kName = "diffuse_transmission";

    explicit DiffuseTransmission(MaterialParameters& p)
        : albedo_(p.valueTexture("albedo")), through_(p.number("transmittance", 0, 1)) {}
    static Traits traits() { return {.smooth = true, .transmits = true}; }
    static double similarWithin() { return 0; }

    [[nodiscard]] DiffuseTransmissionBsdf bsdf(const TexturePoint& at, ScratchBuffer&) const {
        return {at.color(albedo_), through_};
    }

private:
    Texture albedo_;
    double through_;
};

} // namespace rjmlt
