// The parameters from which a material finds its `Finish` at a point.
//
// - roughness: the microfacets' alpha, at least 0.001. The constant zero is perfectly smooth.
// - roughness_v: optional; the alpha along y, which leaves `roughness` as the one along x.
// - distribution: "ggx", "correlated_ggx", "beckmann" or "phong".
#pragma once

#include "bsdfs/parts/finish.h"
#include "materials/material_model.h"

namespace rjmlt {

class TexturedFinish {
public:
    explicit TexturedFinish(MaterialParameters& p)
        : TexturedFinish(p.texture("roughness"), p.anisotropicTexture("roughness_v"),
                         p.word("distribution")) {}
    TexturedFinish(Texture roughness, std::optional<Texture> across, const std::string& name)
        : roughness_(std::move(roughness)), across_(std::move(across)), kind_(kindOf(name)),
          correlated_(name == "correlated_ggx"),
          rough_(!roughness_.isZero() || (across_ && !across_->isZero())),
          constant_(roughness_.isConstant() && (!across_ || across_->isConstant())),
          anywhere_(read(TexturePoint())) {
        require(!across_ || kind_ != Microfacets::Kind::Phong,
                "Phong's distribution cannot be anisotropic");
    }

    [[nodiscard]] Finish at(const TexturePoint& point) const {
        return constant_ ? anywhere_ : read(point);
    }

    [[nodiscard]] bool rough() const { return rough_; }
    /// See `Material::similarWithin`. A smooth finish has no lobe that it applies to.
    [[nodiscard]] double similarWithin() const {
        if (!rough_) return Material::kNearlyDiffuse;
        if (!constant_) return 0;
        return std::min({meanAlpha().x, meanAlpha().y, Material::kNearlyDiffuse});
    }
    [[nodiscard]] bool nearlySpecular() const {
        return std::max(meanAlpha().x, meanAlpha().y) <= Traits::kNearlySpecularAlpha;
    }
    /// Isotropic microfacets of about the mean roughness.
    [[nodiscard]] std::optional<Microfacets> meanMicrofacets() const {
        if (!rough_) return {};
        const double alpha = across_ ? std::sqrt(meanAlpha().x * meanAlpha().y) : meanAlpha().x;
        return Microfacets{kind_, std::max(alpha, kLeastAlpha), correlated_};
    }

private:
    [[nodiscard]] Finish read(const TexturePoint& point) const {
        const double alpha = std::max(point.scalar(roughness_), kLeastAlpha);
        if (!across_) return {{kind_, alpha, correlated_}, rough_};
        return {{kind_, {alpha, std::max(point.scalar(*across_), kLeastAlpha)}, correlated_},
                rough_};
    }
    [[nodiscard]] Vec2 meanAlpha() const {
        return {roughness_.mean().mean(), (across_ ? *across_ : roughness_).mean().mean()};
    }
    static Microfacets::Kind kindOf(const std::string& name) {
        if (name == "ggx" || name == "correlated_ggx") return Microfacets::Kind::Ggx;
        if (name == "beckmann") return Microfacets::Kind::Beckmann;
        require(name == "phong", inQuotes(name) + " is not a microfacet distribution");
        return Microfacets::Kind::Phong;
    }

    Texture roughness_;
    std::optional<Texture> across_;
    Microfacets::Kind kind_;
    bool correlated_, rough_, constant_;
    Finish anywhere_; ///< Right only if it is constant.
};

} // namespace rjmlt
