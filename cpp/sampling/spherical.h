// Points on a planar shape, drawn uniformly in the solid angle that it subtends at the origin.
#pragma once

#include "sampling/warps.h"

namespace rjmlt {

/// The rectangle [low.x, high.x] x [low.y, high.y] in the plane z = height > 0 (Urena et al. 2013).
/// Points and their density are in the rectangle's own unit square.
///
/// The solid angle of [0, x] x [0, y] is the argument of the complex number (z r, x y), where r is
/// the distance to (x, y, z). Products of these numbers add solid angles with one arc tangent.
class SphericalRectangle {
public:
    SphericalRectangle(Vec2 low, Vec2 high, double height)
        : low_(low), high_(high), height_(height), start_(strip(low.x)),
          solidAngle_(solidAngleUpTo(high.x)) {}

    [[nodiscard]] double solidAngle() const { return solidAngle_; }

    [[nodiscard]] Vec2 sample(Vec2 u) const {
        // Solves g = asin(s b.y) - asin(s b.x), the solid angle of the strip from 0 to x, for
        // s = x / sqrt(x^2 + z^2).
        const Vec2 turn = unitCircle(u.x * solidAngle_ * (kInvPi / 2));
        const Vec2 g = quotient(start_, {turn.x, -turn.y}), b = edgeSines(square(height_));
        const double norm = std::sqrt(square(g.x) + square(g.y));
        const double run2 = square(b.y * norm - b.x * g.x) -
                            square(g.y * height_) / (square(low_.y) + square(height_));
        const double x =
            std::clamp(height_ * g.y / std::sqrt(std::max(run2, 1e-300)), low_.x, high_.x);
        // At that x, the sine of the elevation is uniform.
        const double distance2 = square(x) + square(height_);
        const Vec2 ends = edgeSines(distance2);
        const double sine = ends.x + u.y * (ends.y - ends.x);
        const double y = sine * std::sqrt(distance2 / (1 - square(sine)));
        return unitSquare({(x - low_.x) / (high_.x - low_.x), (y - low_.y) / (high_.y - low_.y)});
    }
    [[nodiscard]] double pdf(Vec2 at) const {
        const Vec3 p = position(at);
        const double distance2 = dot(p, p), area = (high_.x - low_.x) * (high_.y - low_.y);
        return area * height_ / (distance2 * std::sqrt(distance2) * solidAngle_);
    }
    [[nodiscard]] Vec2 invert(Vec2 at) const {
        const Vec3 p = position(at);
        const Vec2 ends = edgeSines(square(p.x) + square(height_));
        return unitSquare(
            {solidAngleUpTo(p.x) / solidAngle_, (p.y / length(p) - ends.x) / (ends.y - ends.x)});
    }

private:
    /// The complex product of a and the conjugate of b, whose argument is arg a - arg b.
    static Vec2 quotient(Vec2 a, Vec2 b) { return {a.x * b.x + a.y * b.y, a.y * b.x - a.x * b.y}; }

    [[nodiscard]] Vec3 position(Vec2 at) const {
        return {low_.x + at.x * (high_.x - low_.x), low_.y + at.y * (high_.y - low_.y), height_};
    }
    /// The sines of the elevations of the lower and upper edge, at this squared distance in x and
    /// z.
    [[nodiscard]] Vec2 edgeSines(double distance2) const {
        return {low_.y / std::sqrt(square(low_.y) + distance2),
                high_.y / std::sqrt(square(high_.y) + distance2)};
    }
    /// A complex number whose argument is the solid angle of [0, x] x [low.y, high.y].
    [[nodiscard]] Vec2 strip(double x) const {
        const auto corner = [&](double y) {
            return Vec2{height_ * length({x, y, height_}), x * y};
        };
        return quotient(corner(high_.y), corner(low_.y));
    }
    [[nodiscard]] double solidAngleUpTo(double x) const {
        const Vec2 q = quotient(strip(x), start_);
        const double angle = angleOf(q.x, q.y);
        // Just below zero is rounding at the left edge, not a whole hemisphere.
        return angle < -1e-9 ? angle + 2 * kPi : angle;
    }

    Vec2 low_, high_;
    double height_;
    Vec2 start_;
    double solidAngle_;
};

/// The triangle with the corners a, b and c (Arvo 1995). Points and their density are in the
/// barycentric coordinates of b and c.
class SphericalTriangle {
public:
    SphericalTriangle(const Vec3& a, const Vec3& b, const Vec3& c)
        : a_(a), b_(b), c_(c), toA_(normalize(a)), toB_(normalize(b)),
          solidAngle_(solidAngleUpTo(normalize(c))) {}

    [[nodiscard]] double solidAngle() const { return solidAngle_; }

    [[nodiscard]] Vec2 sample(Vec2 u) const {
        // `edge` is the direction on the arc from a to c that cuts off the share u.x of the solid
        // angle. Solving `solidAngleUpTo` for it gives the tangent of half its angle to a, y / x.
        const Vec3 along = normalize(c_ - toA_ * dot(c_, toA_));
        const Vec2 half = unitCircle(u.x * solidAngle_ * (kInvPi / 4));
        const double x =
            std::abs(dot(toA_, cross(toB_, along))) * half.x - dot(toB_, along) * half.y;
        const double y = (1 + dot(toA_, toB_)) * half.y;
        const Vec3 edge = (toA_ * (x * x - y * y) + along * (2 * x * y)) * (1 / (x * x + y * y));
        // On the arc from b to there, the cosine to b is uniform.
        const double whole = dropFromB(edge), drop = u.y * whole;
        const Vec3 w = toB_ * (1 - drop) +
                       (edge - toB_ * (1 - whole)) * safeSqrt(u.y * (2 - drop) / (2 - whole));
        const Vec3 weights =
            abs({dot(w, cross(b_, c_)), dot(w, cross(c_, a_)), dot(w, cross(a_, b_))});
        const double inverse = 1 / (weights.x + weights.y + weights.z);
        return {weights.y * inverse, weights.z * inverse};
    }
    [[nodiscard]] double pdf(Vec2 at) const {
        const Vec3 p = position(at);
        const double distance2 = dot(p, p);
        return std::abs(dot(a_, cross(b_, c_))) / (distance2 * std::sqrt(distance2) * solidAngle_);
    }
    [[nodiscard]] Vec2 invert(Vec2 at) const {
        if (!(at.x < 1)) return {};
        const Vec3 edge = normalize(position({0, at.y / (1 - at.x)}));
        return unitSquare({solidAngleUpTo(edge) / solidAngle_,
                           dropFromB(normalize(position(at))) / dropFromB(edge)});
    }

private:
    [[nodiscard]] Vec3 position(Vec2 at) const { return a_ + (b_ - a_) * at.x + (c_ - a_) * at.y; }
    /// One minus the cosine between b and a unit vector, without cancellation.
    [[nodiscard]] double dropFromB(const Vec3& w) const { return dot(w - toB_, w - toB_) / 2; }
    /// The solid angle between a, b and a unit vector (Van Oosterom and Strackee 1983).
    [[nodiscard]] double solidAngleUpTo(const Vec3& w) const {
        return 2 * angleOf(1 + dot(toA_, toB_) + dot(toA_ + toB_, w),
                           std::abs(dot(toA_, cross(toB_, w))));
    }

    Vec3 a_, b_, c_, toA_, toB_;
    double solidAngle_;
};

static_assert(Warp<SphericalRectangle> && Warp<SphericalTriangle>);

} // namespace rjmlt
