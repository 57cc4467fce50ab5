// Materials that are made of others.
#pragma once

#include "bsdfs/wrappers/coat.h"
#include "bsdfs/wrappers/mix.h"
#include "bsdfs/wrappers/transparency.h"
#include "bsdfs/wrappers/two_sided.h"
#include "materials/textured_finish.h"

namespace rjmlt {

/// - substrate: the opaque material underneath.
/// - ior: the layer's index.
/// - absorption: its optical depth, straight down.
/// - roughness, roughness_v, distribution: see `TexturedFinish`.
class Coat : public NotSeeThrough {
public:
    static constexpr std::string_view kName = "coat";

    explicit Coat(MaterialParameters& p)
        : eta_(1 / p.ior()), finish_(p), absorption_(p.color("absorption")),
          substrate_(p.opaque("substrate")), baseWeight_(weightUnderLayer(absorption_, 1)) {}
    [[nodiscard]] Traits traits() const {
        return {.smooth = finish_.rough() || substrate_->traits().smooth};
    }
    static double similarWithin() { return 0; }

    [[nodiscard]] CoatBsdf bsdf(const TexturePoint& at, ScratchBuffer& scratch) const {
        return {
            finish_.at(at), eta_, {substrate_->bsdf(at, scratch), absorption_, eta_}, baseWeight_};
    }

private:
    double eta_;
    TexturedFinish finish_;
    Rgb absorption_;
    const Material* substrate_;
    double baseWeight_;
};

/// - first, second: materials of any kind.
/// - ratio: the weight of the first.
/// - albedo: a tint on the sum.
class Mix {
public:
    static constexpr std::string_view kName = "mix";

    explicit Mix(MaterialParameters& p)
        : first_(p.material("first")), second_(p.material("second")), ratio_(p.texture("ratio")),
          albedo_(p.valueTexture("albedo")) {}
    [[nodiscard]] Traits traits() const {
        const Traits &a = first_->traits(), &b = second_->traits();
        return {.smooth = a.smooth || b.smooth,
                .transmits = a.transmits || b.transmits,
                .seeThrough = a.seeThrough || b.seeThrough,
                .sided = a.sided || b.sided,
                .nearlySpecular = !a.hasWideLobe() && !b.hasWideLobe(),
                .ior = a.ior != 1 ? a.ior : b.ior};
    }
    [[nodiscard]] double similarWithin() const {
        return std::min(first_->similarWithin(), second_->similarWithin());
    }

    [[nodiscard]] MixBsdf bsdf(const TexturePoint& at, ScratchBuffer& scratch) const {
        return {first_->bsdf(at, scratch), second_->bsdf(at, scratch), at.fraction(ratio_),
                at.color(albedo_)};
    }
    [[nodiscard]] Rgb passing(const TexturePoint& at, double cosine) const {
        const double ratio = at.fraction(ratio_);
        return (first_->passing(at, cosine) * ratio + second_->passing(at, cosine) * (1 - ratio)) *
               at.color(albedo_);
    }

private:
    const Material *first_, *second_;
    Texture ratio_, albedo_;
};

/// - front, back: opaque materials.
class TwoSided : public NotSeeThrough {
public:
    static constexpr std::string_view kName = "two_sided";

    explicit TwoSided(MaterialParameters& p) : front_(p.opaque("front")), back_(p.opaque("back")) {}
    [[nodiscard]] Traits traits() const {
        const Traits &a = front_->traits(), &b = back_->traits();
        return {.smooth = a.smooth || b.smooth,
                .sided = true,
                .nearlySpecular = !a.hasWideLobe() && !b.hasWideLobe()};
    }
    [[nodiscard]] double similarWithin() const {
        return std::min(front_->similarWithin(), back_->similarWithin());
    }

    [[nodiscard]] TwoSidedBsdf bsdf(const TexturePoint& at, ScratchBuffer& scratch) const {
        return {front_->bsdf(at, scratch), back_->bsdf(at, scratch)};
    }

private:
    const Material *front_, *back_;
};

/// A cut-out: a material with holes.
///
/// - base: the material.
/// - alpha: the share of the surface that it covers.
class Transparency {
public:
    static constexpr std::string_view kName = "transparency";

    explicit Transparency(MaterialParameters& p)
        : base_(p.material("base")), alpha_(p.valueTexture("alpha")) {}
    [[nodiscard]] Traits traits() const {
        Traits traits = base_->traits();
        traits.seeThrough = true;
        return traits;
    }
    static double similarWithin() { return 0; }

    [[nodiscard]] TransparencyBsdf bsdf(const TexturePoint& at, ScratchBuffer& scratch) const {
        return {base_->bsdf(at, scratch), at.fraction(alpha_)};
    }
    [[nodiscard]] Rgb passing(const TexturePoint& at, double cosine) const {
        const double alpha = at.fraction(alpha_);
        return Rgb(1 - alpha) + base_->passing(at, cosine) * alpha;
    }

private:
    const Material* base_;
    Texture alpha_;
};

} // namespace rjmlt
