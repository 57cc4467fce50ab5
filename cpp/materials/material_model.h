// What a kind of material must have, and the parameters from which it is constructed.
#pragma once

#include <concepts>
#include <optional>
#include <utility>

#include "materials/material.h"
#include "math/parameters.h"

namespace rjmlt {

/// The functions are those of `Material`, except that `bsdf` returns a `BsdfModel`.
template <class M>
concept MaterialModel =
    std::constructible_from<M, MaterialParameters&> &&
    requires(const M& m, const TexturePoint& at, ScratchBuffer& scratch, double cosine) {
        { M::kName } -> std::convertible_to<std::string_view>;
        { m.traits() } -> std::same_as<Traits>;
        { m.similarWithin() } -> std::same_as<double>;
        { m.bsdf(at, scratch) } -> BsdfModel;
        { m.passing(at, cosine) } -> std::same_as<Rgb>;
    };

/// The base of a model that lets no light pass straight through.
struct NotSeeThrough {
    static Rgb passing(const TexturePoint&, double) { return {}; }
};

/// Adds textures and other materials to `Parameters`, and notes what those that are taken need.
class MaterialParameters : public Parameters {
public:
    MaterialParameters(Parameters plain, Named<const Texture*> textures,
                       Named<const Material*> materials)
        : Parameters(std::move(plain)), textures_(std::move(textures)),
          materials_(std::move(materials)) {}

    double ior() { return number("ior", 1e-3, 1e3); }
    Texture texture(const std::string& name) { return takeTexture(name, Variation::Sampling); }
    /// A texture on which only the value of the BSDF depends: see `Variation`.
    Texture valueTexture(const std::string& name) { return takeTexture(name, Variation::Value); }
    /// A texture that makes the material anisotropic, unless it is absent.
    std::optional<Texture> anisotropicTexture(const std::string& name) {
        if (!textures_.contains(name)) return {};
        anisotropic_ = true;
        return texture(name);
    }
    /// A texture that makes the material anisotropic, unless it is zero.
    Texture anisotropy() {
        Texture taken = texture("anisotropy");
        anisotropic_ = anisotropic_ || !taken.isZero();
        return taken;
    }
    const Material* material(const std::string& name) {
        const Material* material = take(materials_, name);
        require(!material->traits().phase, inQuotes(name) + " must not be a phase function");
        require(!material->traits().needsHorizons, inQuotes(name) + " cannot be part of another");
        variation_ = std::max(variation_, material->variation());
        textured_ = textured_ || material->textured();
        meshColors_ = meshColors_ || material->usesMeshColors();
        anisotropic_ = anisotropic_ || material->anisotropic();
        if (image_ == nullptr) image_ = material->image();
        nested_ += material->size();
        return material;
    }
    /// A material that only reflects, alike on both sides.
    const Material* opaque(const std::string& name) {
        const Material* taken = material(name);
        const Traits& traits = taken->traits();
        require(!traits.transmits && !traits.seeThrough && !traits.sided,
                inQuotes(name) + " must be opaque, and the same on both sides");
        return taken;
    }

private:
    friend Material;

    Texture takeTexture(const std::string& name, Variation variation) {
        const Texture& texture = *take(textures_, name);
        if (!texture.isConstant()) {
            textured_ = true;
            variation_ = std::max(variation_, variation);
        }
        meshColors_ = meshColors_ || texture.usesMeshColors();
        if (image_ == nullptr && texture.image() != nullptr) image_ = &texture;
        return texture;
    }

    Named<const Texture*> textures_;
    Named<const Material*> materials_;

    // Of the textures and materials taken so far. See `Material`.
    const Texture* image_ = nullptr;
    Variation variation_ = Variation::None;
    bool textured_ = false, meshColors_ = false, anisotropic_ = false;
    int nested_ = 0;
};

} // namespace rjmlt
