// An opaque BSDF on the front of a surface, and another on its back.
#pragma once

#include "bsdfs/bsdf.h"

namespace rjmlt {

class TwoSidedBsdf {
public:
    TwoSidedBsdf(const Bsdf& front, const Bsdf& back) : front_(&front), back_(&back) {}

    [[nodiscard]] std::optional<Direction> sample(const Vec3& wi, Numbers n) const {
        if (wi.z >= 0) return front_->sample(wi, n);
        const std::optional<Direction> made = back_->sample(flipped(wi), n);
        if (!made) return {};
        return Direction{flipped(made->wo), made->specular};
    }

    [[nodiscard]] Response evaluate(const Query& q) const {
        return q.wi.z >= 0 ? front_->evaluate(q) : back_->evaluate(flipped(q));
    }

    Numbers invert(const Query& q, Rng& rng) const {
        return q.wi.z >= 0 ? front_->invert(q, rng) : back_->invert(flipped(q), rng);
    }

private:
    static Vec3 flipped(const Vec3& w) { return {w.x, w.y, -w.z}; }
    static Query flipped(const Query& q) {
        return {flipped(q.wi), flipped(q.wo), q.specular, q.transport};
    }

    const Bsdf *front_, *back_;
};

} // namespace rjmlt
