// A perfect mirror, the same at every angle.
//
// - albedo: the share of light reflected.
#pragma once

#include "materials/parameters.h"

namespace rjmlt {

/// Sampling for the models whose one lobe is the mirror direction.
struct MirrorLobe {
    static std::optional<Direction> sample(const TexturePoint&, const Vec3& wi, Numbers) {
        return Direction{mirrored(wi), true};
    }
    static Numbers invert(const TexturePoint&, const Query&, Rng& rng) { return freshNumbers(rng); }
};

class Mirror : public MirrorLobe {
public:
    static constexpr std::string_view kName = "mirror";

    explicit Mirror(Parameters& p) : albedo_(p.texture("albedo")) {}
    static Traits traits() { return {}; }

    [[nodiscard]] Response evaluate(const TexturePoint& at, const Query& q) const {
        return reflectsSpecularly(q) ? Response{at.color(albedo_), 1, 1} : Response{};
    }

private:
    Texture albedo_;
};

} // namespace rjmlt
