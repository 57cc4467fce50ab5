// A material reads its textures at a point, and gives the BSDF there (pbrt's `GetBSDF`).
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "bsdfs/bsdf.h"
#include "math/scratch_buffer.h"
#include "textures/texture.h"

namespace rjmlt {

/// What holds for a material at every point.
struct Traits {
    bool smooth = false;     ///< Has a non-specular lobe, so a connection can end on it.
    bool transmits = false;  ///< Scatters to the far side.
    bool seeThrough = false; ///< Lets some light pass straight on, without a vertex.
    bool phase = false;      ///< Is a phase function.
    /// Front and back differ. Otherwise an opaque material is the same on both.
    bool sided = false;
    /// Its lobes that a connection can reach are all so narrow that it casts sharp caustics.
    bool nearlySpecular = false;
    static constexpr double kNearlySpecularAlpha = 0.04;
    double ior = 1; ///< If it refracts: the index behind it over that in front.

    /// It applies the shape's bump map itself, given as `TexturePoint::mappedNormal`.
    bool mapsNormal = false;
    /// It reads `TexturePoint::horizons`.
    bool needsHorizons = false;

    [[nodiscard]] bool hasWideLobe() const { return smooth && !nearlySpecular; }
};

/// How a material depends on the point, from least to most.
enum class Variation : uint8_t {
    None,
    Value,   ///< The value of its BSDF does, but not its `sample`, densities or `invert`.
    Sampling ///< Any of them may.
};

class MaterialParameters;

/// Any one of the models that `material.cpp` lists.
class Material {
public:
    /// Values of `similarWithin`.
    static constexpr double kLambertian = kPi, kNearlyDiffuse = 0.5;

    Material(std::string_view kind, MaterialParameters& parameters);
    Material(const Material&) = delete;
    Material& operator=(const Material&) = delete;
    ~Material();

    static std::vector<std::string> kinds();

    [[nodiscard]] const Traits& traits() const { return traits_; }
    /// The angle over which the incident direction may change, in radians, while the BSDF and its
    /// density stay similar. `kLambertian` if nothing changes at all. Path reuse shares no light at
    /// a material for which it is zero.
    [[nodiscard]] double similarWithin() const { return similarWithin_; }
    [[nodiscard]] Variation variation() const { return variation_; }
    [[nodiscard]] bool textured() const { return textured_; }
    [[nodiscard]] bool usesMeshColors() const { return meshColors_; }
    /// Whether the x axis of its shading frame must be the surface's tangent.
    [[nodiscard]] bool anisotropic() const { return anisotropic_; }
    /// An image that `bsdf` reads, if there is one.
    [[nodiscard]] const Texture* image() const { return image_; }
    /// How many models it is made of.
    [[nodiscard]] int size() const { return size_; }

    /// The result lasts until `scratch` is cleared.
    [[nodiscard]] const Bsdf& bsdf(const TexturePoint& at, ScratchBuffer& scratch) const;
    /// The BSDF of one point, made once. It stands for all others, as far as `variation` allows.
    [[nodiscard]] const Bsdf& sharedBsdf() const { return *shared_; }
    /// The transmittance for light that passes straight through, at this cosine to the shading
    /// normal.
    [[nodiscard]] Rgb passing(const TexturePoint& at, double cosine) const;

    class Model;

private:
    std::unique_ptr<const Model> model_;
    ScratchBuffer scratch_;
    const Bsdf* shared_ = nullptr;
    const Texture* image_;
    Traits traits_;
    double similarWithin_;
    Variation variation_;
    bool textured_, meshColors_, anisotropic_;
    int size_;
};

} // namespace rjmlt
