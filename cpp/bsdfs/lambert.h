// An ideal diffuse reflector.
#pragma once

#include "bsdfs/parts/lobes.h"

namespace rjmlt {

class LambertBsdf : public DiffuseLobe {
public:
    explicit LambertBsdf(Rgb albedo) : albedo_(albedo) {}

    [[nodiscard]] Response evaluate(const Query& q) const {
        return reflectsSmoothly(q) ? respond(q, albedo_) : Response{};
    }

private:
    Rgb albedo_;
};

} // namespace rjmlt
