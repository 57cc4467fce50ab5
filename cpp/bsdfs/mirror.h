// A perfect mirror, the same at every angle.
#pragma once

#include "bsdfs/parts/lobes.h"

namespace rjmlt {

class MirrorBsdf : public MirrorLobe {
public:
    explicit MirrorBsdf(Rgb albedo) : albedo_(albedo) {}

    [[nodiscard]] Response evaluate(const Query& q) const {
        return reflectsSpecularly(q) ? Response{albedo_, 1, 1} : Response{};
    }

private:
    Rgb albedo_;
};

} // namespace rjmlt
