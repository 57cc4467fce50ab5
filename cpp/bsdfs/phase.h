// Phase functions. They have no surface, so any frame serves, and their value has no cosine.
#pragma once

#include "bsdfs/scattering.h"
#include "sampling/warps.h"

namespace rjmlt {

/// Scatters equally in all directions.
struct IsotropicPhase {
    static std::optional<Direction> sample(const Vec3&, Numbers n) {
        return Direction{UniformCone{}.sample(n.u)};
    }
    static Response evaluate(const Query& q) {
        return q.specular ? Response{} : Response{Rgb(kInvPi / 4), kInvPi / 4, kInvPi / 4};
    }
    static Numbers invert(const Query& q, Rng& rng) {
        return {rng.uniform(), UniformCone{}.invert(q.wo)};
    }
};

/// The phase function of Henyey and Greenstein (1941).
class HenyeyGreensteinPhase {
public:
    /// `g` is the mean cosine of the deflection; positive scatters forwards.
    explicit HenyeyGreensteinPhase(double g) : g_(g) {}

    // The CDF and its inverse are arranged so that nothing is divided by g.
    [[nodiscard]] std::optional<Direction> sample(const Vec3& wi, Numbers n) const {
        const double u = n.u.x;
        const double drop =
            2 * u * square(1 - g_) * (1 + g_ - g_ * u) / square(1 + g_ - 2 * g_ * u);
        return Direction{Frame::around(-wi).toWorld(polarDirection(drop, n.u.y))};
    }

    [[nodiscard]] Response evaluate(const Query& q) const {
        if (q.specular) return {};
        const double r = spread(dot(q.wi + q.wo, q.wi + q.wo) / 2);
        const double pdf = (1 - g_ * g_) * (kInvPi / 4) / (r * r * r);
        return {Rgb(pdf), pdf, pdf};
    }

    Numbers invert(const Query& q, Rng& rng) const {
        const Vec3 w = Frame::around(-q.wi).toLocal(q.wo);
        const double drop = dropOf(w), r = spread(drop);
        return {rng.uniform(),
                {unitInterval((1 + g_) * drop / (r * (r + 1 - g_))), turnsOf(w.x, w.y)}};
    }

private:
    /// sqrt(1 + g^2 - 2 g cos), from one minus the cosine of the deflection.
    [[nodiscard]] double spread(double drop) const {
        return safeSqrt(square(1 - g_) + 2 * g_ * drop);
    }

    double g_;
};

} // namespace rjmlt
