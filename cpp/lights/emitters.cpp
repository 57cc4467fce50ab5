#include "lights/emitters.h"

#include "sampling/spherical.h"

namespace rjmlt {
namespace {

/// Solid-angle sampling is used within this many bounding radii of a planar emitter's centre.
constexpr double kNearRadii = 2.5;
/// It loses precision closer to the emitter's plane than this many radii, or below this solid
/// angle.
constexpr double kLeastHeight = 1e-3, kLeastSolidAngle = 1e-3;

bool isNear(double distance2, double height, double radius2) {
    return distance2 < square(kNearRadii) * radius2 &&
           square(height) > square(kLeastHeight) * radius2;
}

struct UniformSquare {
    static Vec2 sample(Vec2 u) { return u; }
    static double pdf(Vec2) { return 1; }
    static Vec2 invert(Vec2 at) { return unitSquare(at); }
};

double radianceOf(const Shape& shape) {
    return shape.emission->mean().mean() * shape.emissionScale;
}

EmitterBounds planarBounds(const Shape& shape, const Vec3& center, const Vec3& normal,
                           double radius, double area) {
    EmitterBounds bounds(center, radius, radianceOf(shape) * area);
    if (shape.emitsBothWays) {
        bounds.intensity /= 2; // The mean of the cosine.
    } else {
        bounds.aim(normal, 1, safeSqrt(1 - square(shape.sinEmissionAngle)));
        bounds.lambertian = true;
    }
    return bounds;
}

Vec3 centroidOf(const Facet& facet) { return facet.position({1.0 / 3, 1.0 / 3}); }

/// The squared distance from the centroid to the furthest corner.
double squaredRadiusOf(const Facet& facet) {
    const Vec3 a = (facet.e1 + facet.e2) * (1.0 / 3), b = facet.e1 - a, c = facet.e2 - a;
    return std::max({dot(a, a), dot(b, b), dot(c, c)});
}

/// The barycentric coordinates of the two corners that follow `corner`.
Vec2 rotated(Vec2 b, size_t corner) {
    const std::array weights{1 - b.x - b.y, b.x, b.y, 1 - b.x - b.y, b.x};
    return corner == 0 ? b : Vec2{weights[corner + 1], weights[corner + 2]};
}

/// The area density of a point on a sphere, if directions to it are uniform in the cone.
double densityInCone(const UniformCone& cone, const Vec3& toReceiver, const Vec3& outward) {
    const double distance2 = dot(toReceiver, toReceiver);
    return std::max(dot(toReceiver, outward), 0.0) /
           (distance2 * std::sqrt(distance2) * 2 * kPi * cone.drop);
}

} // namespace

/// Calls `use` with the warp to barycentric coordinates that suits the receiver.
template <class Use> auto TriangleEmitter::withWarp(const Vec3& from, Use use) const {
    const Vec3 toCenter = centroidOf(facet_) - from, a = facet_.origin - from;
    if (isNear(dot(toCenter, toCenter), dot(a, facet_.normal), squaredRadiusOf(facet_))) {
        const SphericalTriangle warp(a, a + facet_.e1, a + facet_.e2);
        if (warp.solidAngle() > kLeastSolidAngle) return use(warp);
    }
    return use(UniformTriangle{});
}

EmitterBounds TriangleEmitter::bounds() const {
    return planarBounds(*facet_.shape, centroidOf(facet_), facet_.normal,
                        std::sqrt(squaredRadiusOf(facet_)), facet_.area);
}

double TriangleEmitter::sample(const Vec3& from, Vec2 u, Point& point) const {
    return withWarp(from, [&](const auto& warp) {
        geometry_->pointOnTriangle(triangle_, warp.sample(u), point);
        return warp.pdf(point.barycentrics) / (2 * facet_.area);
    });
}

double TriangleEmitter::pdf(const Vec3& from, const Point& point) const {
    return withWarp(from, [&](const auto& warp) { return warp.pdf(point.barycentrics); }) /
           (2 * facet_.area);
}

Vec2 TriangleEmitter::invert(const Vec3& from, const Point& point) const {
    return withWarp(from, [&](const auto& warp) { return warp.invert(point.barycentrics); });
}

std::optional<RectangleEmitter> RectangleEmitter::of(const Geometry& geometry, const Shape& shape) {
    if (shape.isAnalytic() || shape.count != 2) return {};
    RectangleEmitter rectangle;
    rectangle.geometry_ = &geometry;
    rectangle.shape_ = &shape;
    // Each triangle's corners, from the one that faces its longest edge.
    std::array<std::array<Vec3, 3>, 2> corners;
    for (uint32_t i = 0; i < 2; ++i) {
        const Facet facet = geometry.facetOf(shape.first + i);
        if (!(facet.area > 0)) return {};
        const std::array p{facet.a->position(), facet.b->position(), facet.c->position()};
        const std::array edges{length(p[1] - p[2]), length(p[2] - p[0]), length(p[0] - p[1])};
        const auto first = static_cast<size_t>(std::ranges::max_element(edges) - edges.begin());
        corners[i] = {p[first], p[(first + 1) % 3], p[(first + 2) % 3]};
        rectangle.halves_[i] = {first, 0.5 / facet.area};
    }
    const auto& [origin, endX, endY] = corners[0];
    const Vec3 x = endX - origin, y = endY - origin, s = normalize(x), n = normalize(cross(x, y));
    const double error = std::abs(dot(s, y)) + length(corners[1][0] - (endX + y)) +
                         length(corners[1][1] - endY) + length(corners[1][2] - endX);
    if (!(error < 1e-4 * std::min(length(x), length(y)))) return {};
    rectangle.center_ = (endX + endY) * 0.5;
    rectangle.frame_ = {s, cross(n, s), n};
    rectangle.halfSize_ = {length(x) / 2, length(y) / 2};
    rectangle.radius_ = length(x + y) / 2 + 2 * error;
    return rectangle;
}

/// Calls `use` with the warp to the unit square that suits the receiver.
template <class Use> auto RectangleEmitter::withWarp(const Vec3& from, Use use) const {
    const Vec3 toCenter = center_ - from;
    if (isNear(dot(toCenter, toCenter), dot(toCenter, frame_.n), square(radius_))) {
        // In units of the radius, as the warp multiplies eight lengths.
        const double scale = 1 / radius_;
        const Vec3 c = frame_.toLocal(toCenter) * scale;
        const Vec2 half{halfSize_.x * scale, halfSize_.y * scale};
        const SphericalRectangle warp({c.x - half.x, c.y - half.y}, {c.x + half.x, c.y + half.y},
                                      std::abs(c.z));
        if (warp.solidAngle() > kLeastSolidAngle) return use(warp);
    }
    return use(UniformSquare{});
}

Vec2 RectangleEmitter::inSquare(const Point& point) const {
    const uint32_t half = point.primitive - shape_->first;
    const Vec2 b = rotated(point.barycentrics, halves_[half].corner);
    return half == 0 ? b : Vec2{1 - b.x, 1 - b.y};
}

EmitterBounds RectangleEmitter::bounds() const {
    return planarBounds(*shape_, center_, frame_.n, radius_, 4 * halfSize_.x * halfSize_.y);
}

double RectangleEmitter::sample(const Vec3& from, Vec2 u, Point& point) const {
    return withWarp(from, [&](const auto& warp) {
        const Vec2 at = warp.sample(u);
        const uint32_t half = at.x + at.y > 1 ? 1 : 0;
        const Vec2 b = half == 0 ? at : Vec2{1 - at.x, 1 - at.y};
        geometry_->pointOnTriangle(shape_->first + half, rotated(b, (3 - halves_[half].corner) % 3),
                                   point);
        return warp.pdf(at) * halves_[half].density;
    });
}

double RectangleEmitter::pdf(const Vec3& from, const Point& point) const {
    return withWarp(from, [&](const auto& warp) { return warp.pdf(inSquare(point)); }) *
           halves_[point.primitive - shape_->first].density;
}

Vec2 RectangleEmitter::invert(const Vec3& from, const Point& point) const {
    return withWarp(from, [&](const auto& warp) { return warp.invert(inSquare(point)); });
}

EmitterBounds AnalyticEmitter::bounds() const {
    const Vec3& center = analytic_->placement().center;
    const double radius = analytic_->boundingRadius(), area = analytic_->area();
    // Only on a flat surface does the mean normal have unit length.
    const Vec3 normal = analytic_->enclosure().normal * (1 / area);
    if (length(normal) > 1 - 1e-12) {
        const double height = dot(analytic_->toWorld(analytic_->sample({})) - center, normal);
        return planarBounds(*shape_, center + normal * height, normal, radius, area);
    }
    // On average, a convex surface shows a quarter of its area.
    return {center, radius, radianceOf(*shape_) * area / 4};
}

double AnalyticEmitter::sample(const Vec3& from, Vec2 u, Point& point) const {
    geometry_->pointOnAnalytic(shape_->first, analytic_->sample(u), point);
    return pdf(from, point);
}

double AnalyticEmitter::pdf(const Vec3&, const Point&) const { return 1 / analytic_->area(); }

Vec2 AnalyticEmitter::invert(const Vec3&, const Point& point) const {
    return analytic_->invert(analytic_->toLocal(point.p));
}

std::optional<SphereEmitter> SphereEmitter::of(const Geometry& geometry, const Shape& shape) {
    const AnalyticShape& analytic = geometry.analytic(shape);
    const bool farSideShows = shape.emitsBothWays ? shape.seeThrough : analytic.placement().flipped;
    if (!analytic.isSphere() || farSideShows) return {};
    return SphereEmitter({geometry, shape});
}

std::optional<UniformCone> SphereEmitter::visibleCone(const Vec3& from) const {
    const double sine2 = square(radius_) / dot(at_.center - from, at_.center - from);
    // A receiver on the sphere itself counts as inside, whichever way it was rounded.
    if (!(sine2 < 1 - 1e-6)) return {};
    return UniformCone{sine2 / (1 + std::sqrt(1 - sine2))};
}

double SphereEmitter::sample(const Vec3& from, Vec2 u, Point& point) const {
    const std::optional<UniformCone> cone = visibleCone(from);
    if (!cone) return whole_.sample(from, u, point);
    // Where the ray along `w` enters the sphere, relative to the centre and free of cancellation.
    const double distance = length(at_.center - from);
    const Vec3 w = cone->sample(u);
    const double sine2 = w.x * w.x + w.y * w.y;
    const double halfChord = safeSqrt(square(radius_) - square(distance) * sine2);
    const double t = distance * w.z - halfChord;
    const Vec3 offset = Frame::around((at_.center - from) * (1 / distance))
                            .toWorld({t * w.x, t * w.y, -distance * sine2 - w.z * halfChord});
    whole_.geometry_->pointOnAnalytic(whole_.shape_->first, at_.frame.toLocal(offset), point);
    return densityInCone(*cone, from - point.p, at_.flipped ? -point.normal : point.normal);
}

double SphereEmitter::pdf(const Vec3& from, const Point& point) const {
    const std::optional<UniformCone> cone = visibleCone(from);
    if (!cone) return whole_.pdf(from, point);
    return densityInCone(*cone, from - point.p, at_.flipped ? -point.normal : point.normal);
}

Vec2 SphereEmitter::invert(const Vec3& from, const Point& point) const {
    const std::optional<UniformCone> cone = visibleCone(from);
    if (!cone) return whole_.invert(from, point);
    return cone->invert(
        Frame::around(normalize(at_.center - from)).toLocal(normalize(point.p - from)));
}

} // namespace rjmlt
