// An opaque material on the front of a surface, and another on its back.
//
// - front, back: the materials.
#pragma once

#include "materials/parameters.h"

namespace rjmlt {

class TwoSided {
public:
    static constexpr std::string_view kName = "two_sided";

    explicit TwoSided(Parameters& p) : front_(p.opaque("front")), back_(p.opaque("back")) {}
    [[nodiscard]] Traits traits() const {
        const Traits &a = front_->traits(), &b = back_->traits();
        return {.smooth = a.smooth || b.smooth,
                .sided = true,
                .nearlySpecular = !a.hasWideLobe() && !b.hasWideLobe(),
                .similarWithin = std::min(a.similarWithin, b.similarWithin)};
    }

    [[nodiscard]] std::optional<Direction> sample(const TexturePoint& at, const Vec3& wi,
                                                  Numbers n) const {
        if (wi.z >= 0) return front_->sample(at, wi, n);
        const std::optional<Direction> made = back_->sample(at, flipped(wi), n);
        if (!made) return {};
        return Direction{flipped(made->wo), made->specular};
    }

    [[nodiscard]] Response evaluate(const TexturePoint& at, const Query& q) const {
        return q.wi.z >= 0 ? front_->evaluate(at, q) : back_->evaluate(at, flipped(q));
    }

    Numbers invert(const TexturePoint& at, const Query& q, Rng& rng) const {
        return q.wi.z >= 0 ? front_->invert(at, q, rng) : back_->invert(at, flipped(q), rng);
    }

private:
    static Vec3 flipped(const Vec3& w) { return {w.x, w.y, -w.z}; }
    static Query flipped(const Query& q) {
        return {flipped(q.wi), flipped(q.wo), q.specular, q.transport};
    }

    const Material *front_, *back_;
};

} // namespace rjmlt
