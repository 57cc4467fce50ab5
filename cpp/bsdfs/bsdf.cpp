#include "bsdfs/bsdf.h"

namespace rjmlt {

std::optional<Direction> Bsdf::sample(const Vec3& wi, Numbers numbers, Transport transport) const {
    return lambert_ ? LambertBsdf::sample(wi, numbers) : sampleAny(wi, numbers, transport);
}

Response Bsdf::evaluate(const Query& query) const {
    if (lambert_) return static_cast<const BsdfOf<LambertBsdf>*>(this)->model().evaluate(query);
    return evaluateAny(query);
}

} // namespace rjmlt
