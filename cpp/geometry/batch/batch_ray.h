// A ray that is traced together with others, and what it has found.
#pragma once

#include "geometry/embree.h"

namespace rjmlt {

struct alignas(64) BatchRay {
    enum class Outcome : uint8_t {
        /// It has not been traced, or two hits are equally near. Embree then decides, so that every
        /// integrator sees the same one of two faces that coincide.
        Unknown,
        Miss,
        Hit,
        /// For a shadow ray: it meets only see-through surfaces, which its mask lets pass.
        SeeThrough
    };

    /// It starts at zero. The mask matters only to a shadow ray, which opaque surfaces always
    /// block.
    embree::Ray ray{};
    // The closest hit. A shadow ray has none.
    float t = 0;
    uint32_t primitive = 0;
    uint32_t instance = 0; ///< Its index, or `embree::kNone`.
    bool analytic = false;
    Outcome outcome = Outcome::Unknown;

    void set(const embree::Ray& newRay) {
        ray = newRay;
        outcome = Outcome::Unknown;
    }
};

} // namespace rjmlt
