// Materials under a bump map or a normal map. Both take:
//
// - base: the material.
// - normal: optional; a fixed normal, in place of what the shape puts into the `TexturePoint`.
#pragma once

#include "bsdfs/wrappers/folded_reflection.h"
#include "bsdfs/wrappers/mapped_normal.h"
#include "materials/material_model.h"

namespace rjmlt {

class UnderNormalMap {
public:
    [[nodiscard]] Rgb passing(const TexturePoint& at, double cosine) const {
        return base_->passing(at, cosine);
    }

protected:
    explicit UnderNormalMap(MaterialParameters& p)
        : base_(p.material("base")), sided_(base_->traits().sided || base_->traits().transmits) {
        if (!p.has("normal")) return;
        const std::vector<double> n = p.list("normal", -1, 1);
        require(n.size() == 3 && n[2] > 1e-3, "'normal' must be a direction above the surface");
        fixed_ = normalize({n[0], n[1], n[2]});
    }

    const Material* base_;
    bool sided_; ///< Whether the base tells its front from its back.
    std::optional<Vec3> fixed_;
};

/// - normal: the mapped one.
/// - shadowing, flip_invalid: see `MappedNormalBsdf::Options`.
class MappedNormal : public UnderNormalMap {
public:
    static constexpr std::string_view kName = "mapped_normal";

    explicit MappedNormal(MaterialParameters& p)
        : UnderNormalMap(p),
          options_{p.flag("shadowing"), p.flag("flip_invalid"), base_->traits().transmits, sided_} {
    }
    [[nodiscard]] Traits traits() const {
        Traits traits = base_->traits();
        traits.sided = traits.mapsNormal = true;
        return traits;
    }
    static double similarWithin() { return 0; }

    [[nodiscard]] MappedNormalBsdf bsdf(const TexturePoint& at, ScratchBuffer& scratch) const {
        return {base_->bsdf(at, scratch), fixed_ ? *fixed_ : at.mappedNormal(), options_};
    }

private:
    MappedNormalBsdf::Options options_;
};

/// - normal: that of the face.
class FoldedReflection : public UnderNormalMap {
public:
    static constexpr std::string_view kName = "folded_reflection";

    explicit FoldedReflection(MaterialParameters& p) : UnderNormalMap(p) {}
    [[nodiscard]] Traits traits() const {
        Traits traits = base_->traits();
        traits.sided = traits.needsHorizons = true;
        return traits;
    }
    [[nodiscard]] double similarWithin() const {
        return std::min(base_->similarWithin(), Material::kNearlyDiffuse);
    }

    [[nodiscard]] FoldedReflectionBsdf bsdf(const TexturePoint& at, ScratchBuffer& scratch) const {
        const auto [face, smooth] = fixed_ ? std::array{*fixed_, *fixed_} : at.horizons();
        return {base_->bsdf(at, scratch), face, smooth, sided_};
    }
};

} // namespace rjmlt
