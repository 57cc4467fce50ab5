// What a BSDF or a phase function is asked, and what it answers. Directions are unit vectors in the
// shading frame and point away from the vertex: `wi` to where the walk came from, `wo` to where it
// goes.
#pragma once

#include <cstdint>
#include <optional>

#include "math/color.h"
#include "sampling/block.h"

namespace rjmlt {

/// What a walk carries: radiance from the camera, importance from a light.
enum class Transport : uint8_t { Radiance, Importance };

struct Direction {
    Vec3 wo;
    bool specular = false;
};

struct Query {
    Vec3 wi, wo;
    /// If true, only specular (delta) lobes count; if false, only the others.
    bool specular = false;
    Transport transport = Transport::Importance;
};

/// The value and the densities of a scattering event. For a specular query, `value` is the fraction
/// of light that the event carries, `pdf` is its discrete probability, and `reversePdf` is the
/// probability of the reverse event times the Jacobian between the two solid angles.
struct Response {
    Rgb value;             ///< The BSDF times |cos wo|.
    double pdf = 0;        ///< Solid-angle density of wo, given wi.
    double reversePdf = 0; ///< Solid-angle density of wi, given wo.
};

/// Whether a query is a non-specular reflection on the front side.
inline bool reflectsSmoothly(const Query& q) { return !q.specular && q.wi.z > 0 && q.wo.z > 0; }

inline Vec3 mirrored(const Vec3& w) { return {-w.x, -w.y, w.z}; }

/// Whether the tangential parts obey Snell's law, wo.xy = -eta wi.xy. With eta = 1, that is the law
/// of reflection.
inline bool obeysSnell(const Query& q, double eta) {
    return std::abs(q.wo.x + eta * q.wi.x) + std::abs(q.wo.y + eta * q.wi.y) < 1e-9;
}

inline bool reflectsSpecularly(const Query& q) {
    return q.specular && q.wi.z * q.wo.z > 0 && obeysSnell(q, 1);
}

/// Uniform random numbers: the inverse of an event that depends on none of them.
inline Numbers freshNumbers(Rng& rng) { return {rng.uniform(), rng.uniform2()}; }

} // namespace rjmlt
