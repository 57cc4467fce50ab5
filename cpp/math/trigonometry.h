// The trigonometry that warps need, accurate to 1e-13 and free of branches.
#pragma once

#include <cmath>

#include "math/vector.h"

namespace rjmlt {

/// (cos, sin) for |angle| <= pi / 4: Taylor series, in Estrin's order for a short dependency chain.
inline Vec2 unitCircleNearZero(double angle) {
    const double x2 = angle * angle, x4 = x2 * x2, x8 = x4 * x4;
    const double sine = (1 - x2 * (1.0 / 6)) + x4 * (1.0 / 120 - x2 * (1.0 / 5040)) +
                        x8 * (1.0 / 362880 - x2 * (1.0 / 39916800) + x4 * (1.0 / 6227020800));
    const double cosine = (1 - x2 * 0.5) + x4 * (1.0 / 24 - x2 * (1.0 / 720)) +
                          x8 * ((1.0 / 40320 - x2 * (1.0 / 3628800)) +
                                x4 * (1.0 / 479001600 - x2 * (1.0 / 87178291200)));
    return {cosine, sine * angle};
}

/// (cos, sin) of a fraction of a turn in [0, 1].
inline Vec2 unitCircle(double turns) {
    static constexpr Vec2 kQuarters[] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
    const auto quarter = static_cast<unsigned>(static_cast<int>(std::floor(4 * turns + 0.5)));
    const Vec2 p = unitCircleNearZero((4 * turns - quarter) * (kPi / 2));
    const Vec2 q = kQuarters[quarter & 3U];
    return {p.x * q.x - p.y * q.y, p.x * q.y + p.y * q.x};
}

/// atan2(y, x), for finite numbers.
inline double angleOf(double x, double y) {
    // The point is mirrored into the first octant, and turned to within 1/32 of a turn of the x
    // axis.
    static constexpr double kTangents[] = {0, std::numbers::sqrt2 - 1, 1};
    const double low = std::min(std::abs(x), std::abs(y)),
                 high = std::max(std::abs(x), std::abs(y));
    const int sixteenths =
        static_cast<int>(low > 0.19891 * high) + static_cast<int>(low > 0.66818 * high);
    const double tangent = kTangents[sixteenths];
    const double t = (low - high * tangent) / std::max(high + low * tangent, 1e-300);
    const double t2 = t * t, t4 = t2 * t2, t8 = t4 * t4;
    const double series = (1 - t2 * (1.0 / 3)) + t4 * (1.0 / 5 - t2 * (1.0 / 7)) +
                          t8 * ((1.0 / 9 - t2 * (1.0 / 11)) + t4 * (1.0 / 13 - t2 * (1.0 / 15)) +
                                t8 * (1.0 / 17 - t2 * (1.0 / 19)));
    static constexpr double kStarts[] = {0, kPi / 2, kPi, kPi / 2}, kSigns[] = {1, -1, -1, 1};
    const int octant =
        static_cast<int>(std::abs(y) > std::abs(x)) + 2 * static_cast<int>(std::signbit(x));
    return std::copysign(kStarts[octant] + kSigns[octant] * (t * series + sixteenths * (kPi / 8)),
                         y);
}

/// The inverse of `unitCircle`, in [0, 1).
inline double turnsOf(double x, double y) {
    const double turns = angleOf(x, y) * (kInvPi / 2);
    return unitInterval(turns - std::floor(turns));
}

} // namespace rjmlt
