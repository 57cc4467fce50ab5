// An axis-aligned bounding box. A new one is empty.
#pragma once

#include "math/transform.h"

namespace rjmlt {

struct Box {
    Vec3 low{1e100, 1e100, 1e100}, high = -low;

    static Box around(const Vec3& center, const Vec3& halfSize) {
        return {center - halfSize, center + halfSize};
    }

    void include(const Vec3& p) {
        low = {std::min(low.x, p.x), std::min(low.y, p.y), std::min(low.z, p.z)};
        high = {std::max(high.x, p.x), std::max(high.y, p.y), std::max(high.z, p.z)};
    }
    void include(const Box& box) {
        if (box.empty()) return;
        include(box.low);
        include(box.high);
    }

    [[nodiscard]] bool empty() const { return low.x > high.x; }
    [[nodiscard]] Vec3 center() const { return (low + high) * 0.5; }
    [[nodiscard]] Vec3 halfSize() const { return (high - low) * 0.5; }
    [[nodiscard]] bool overlaps(const Box& other) const {
        return low.x <= other.high.x && low.y <= other.high.y && low.z <= other.high.z &&
               other.low.x <= high.x && other.low.y <= high.y && other.low.z <= high.z;
    }
    /// The bounds of this box after a transform.
    [[nodiscard]] Box moved(const Transform& transform) const {
        return around(transform.point(center()), transform.magnitudes().vector(halfSize()));
    }
};

} // namespace rjmlt
