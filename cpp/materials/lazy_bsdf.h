// The BSDF of a path's vertex, which is made when it is first needed and then kept.
#pragma once

#include "materials/material.h"

namespace rjmlt {

/// It is three pointers, and a copy starts empty, so that vertices are small and cheap to copy.
class LazyBsdf {
public:
    LazyBsdf() = default;
    LazyBsdf(const LazyBsdf&) noexcept {}
    // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): forgetting is always safe.
    LazyBsdf& operator=(const LazyBsdf&) noexcept {
        forget();
        return *this;
    }
    ~LazyBsdf() = default;

    /// Call this whenever the material or the point changes.
    void forget() { bsdf_ = nullptr; }

    [[nodiscard]] const Bsdf& get(const Material& material, const TexturePoint& at) const {
        if (material.variation() == Variation::None) return material.sharedBsdf();
        if (bsdf_ == nullptr) {
            scratch_.clear();
            bsdf_ = &material.bsdf(at, scratch_);
        }
        return *bsdf_;
    }
    /// A BSDF with the same `sample`, densities and `invert`. Most materials need no texture for
    /// those, so a walk can trace its next ray while the texels load.
    [[nodiscard]] const Bsdf& forSampling(const Material& material, const TexturePoint& at) const {
        return material.variation() == Variation::Sampling ? get(material, at)
                                                           : material.sharedBsdf();
    }

private:
    mutable const Bsdf* bsdf_ = nullptr;
    mutable ScratchBuffer scratch_;
};

} // namespace rjmlt
