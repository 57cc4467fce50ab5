// The named parameters from which a scattering model or an integrator is constructed.
#pragma once

#include <cmath>
#include <map>
#include <string>
#include <vector>

#include "materials/material.h"
#include "math/require.h"

namespace rjmlt {

/// A getter checks its value and removes it, so `requireAllTaken` can report unknown names.
class Parameters {
public:
    template <class T> using Named = std::map<std::string, T>;
    static constexpr double kHuge = 1e30;

    explicit Parameters(Named<std::vector<double>> numbers, Named<std::string> words = {},
                        Named<const Texture*> textures = {}, Named<const Material*> materials = {})
        : numbers_(std::move(numbers)), words_(std::move(words)), textures_(std::move(textures)),
          materials_(std::move(materials)) {}

    [[nodiscard]] bool has(const std::string& name) const { return numbers_.contains(name); }

    std::vector<double> list(const std::string& name, double low, double high) {
        std::vector<double> values = take(numbers_, name);
        for (const double value : values) {
            require(value >= low && value <= high, inQuotes(name) + " is out of range");
        }
        return values;
    }
    double number(const std::string& name, double low, double high) {
        const std::vector<double> values = list(name, low, high);
        require(values.size() == 1, inQuotes(name) + " must be one number");
        return values[0];
    }
    bool flag(const std::string& name) { return number(name, 0, 1) != 0; }
    double ior() { return number("ior", 1e-3, 1e3); }
    Rgb color(const std::string& name) {
        const std::vector<double> values = list(name, 0, kHuge);
        require(values.size() == 3, inQuotes(name) + " must be three numbers");
        return {values[0], values[1], values[2]};
    }
    std::string word(const std::string& name) { return take(words_, name); }
    Texture texture(const std::string& name) {
        const Texture& texture = *take(textures_, name);
        textured_ = textured_ || !texture.isConstant();
        meshColors_ = meshColors_ || texture.usesMeshColors();
        if (image_ == nullptr && texture.image() != nullptr) image_ = &texture;
        return texture;
    }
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

    void requireAllTaken() const {
        requireEmpty(numbers_);
        requireEmpty(words_);
        requireEmpty(textures_);
        requireEmpty(materials_);
    }
    /// Whether any texture or material taken so far varies over a surface.
    [[nodiscard]] bool textured() const { return textured_; }
    [[nodiscard]] bool usesMeshColors() const { return meshColors_; }
    [[nodiscard]] bool anisotropic() const { return anisotropic_; }
    /// The first bitmap among the textures and materials taken so far.
    [[nodiscard]] const Texture* image() const { return image_; }
    /// The number of models inside the materials taken.
    [[nodiscard]] int nested() const { return nested_; }

private:
    template <class T> static T take(Named<T>& values, const std::string& name) {
        auto node = values.extract(name);
        require(!node.empty(), inQuotes(name) + " is missing");
        return std::move(node.mapped());
    }
    template <class T> static void requireEmpty(const Named<T>& values) {
        if (!values.empty()) {
            require(false, inQuotes(values.begin()->first) + " is not a parameter");
        }
    }

    Named<std::vector<double>> numbers_;
    Named<std::string> words_;
    Named<const Texture*> textures_;
    Named<const Material*> materials_;
    const Texture* image_ = nullptr;
    bool textured_ = false, meshColors_ = false, anisotropic_ = false;
    int nested_ = 0;
};

} // namespace rjmlt
