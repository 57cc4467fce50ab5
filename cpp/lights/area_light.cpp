#include "lights/area_light.h"

namespace rjmlt {
namespace {

Discrete primitivesByArea(const Geometry& geometry, const Shape& shape) {
    std::vector<double> areas;
    areas.reserve(shape.count);
    geometry.forEachPrimitive(shape,
                              [&](const auto& part) { areas.push_back(part.enclosure().area); });
    return areas.empty() ? Discrete() : Discrete(areas);
}

/// Chooses between emitting from the front and from the back.
Coin sideChoice(const Shape& shape) { return {shape.emitsBothWays ? 0.5 : 1}; }

} // namespace

AreaLight::Emitter AreaLight::emitterFor(const Geometry& geometry, const Shape& shape) {
    if (shape.isAnalytic()) {
        if (const auto sphere = SphereEmitter::of(geometry, shape)) return *sphere;
        return AnalyticEmitter(geometry, shape);
    }
    if (const auto rectangle = RectangleEmitter::of(geometry, shape)) return *rectangle;
    return EachTriangle{};
}

template <class Use> auto AreaLight::withEmitter(uint32_t emitter, Use use) const {
    return std::visit(
        [&]<class Whole>(const Whole& whole) {
            if constexpr (std::same_as<Whole, EachTriangle>) {
                return use(TriangleEmitter(*geometry_, shape_->first + emitter));
            } else {
                return use(whole);
            }
        },
        emitter_);
}

AreaLight::AreaLight(const Geometry& geometry, const Shape& shape)
    : geometry_(&geometry), shape_(&shape), primitives_(primitivesByArea(geometry, shape)),
      inverseArea_(1 / primitives_.total()), emitter_(emitterFor(geometry, shape)) {}

double AreaLight::power() const {
    return shape_->emission->mean().mean() * shape_->emissionScale * primitives_.total() * kPi *
           square(shape_->sinEmissionAngle) * (shape_->emitsBothWays ? 2 : 1);
}

void AreaLight::samplePoint(Vec2 u, Point& point) const {
    const uint32_t first = shape_->first;
    switch (shape_->kind) {
    case Shape::Kind::Mesh: {
        const Discrete::Choice choice = primitives_.sample(u.x);
        geometry_->pointOnTriangle(first + static_cast<uint32_t>(choice.index),
                                   UniformTriangle::sample({choice.rest, u.y}), point);
        break;
    }
    case Shape::Kind::Quad: {
        const bool far = u.x + u.y > 1;
        geometry_->pointOnTriangle(first + (far ? 1 : 0), far ? Vec2{1 - u.x, 1 - u.y} : u, point);
        break;
    }
    case Shape::Kind::Analytic:
        geometry_->pointOnAnalytic(first, geometry_->analytic(*shape_).sample(u), point);
        break;
    }
}

LightSource AreaLight::source(const Point& point) const {
    return {point.texture.color(*point.shape->emission) * point.shape->emissionScale, inverseArea_};
}

Vec2 AreaLight::invertPoint(const Point& point, Rng&) const {
    const Vec2 b = point.barycentrics;
    const uint32_t triangle = point.primitive - shape_->first;
    Vec2 u;
    switch (shape_->kind) {
    case Shape::Kind::Mesh:
        u = UniformTriangle::invert(b);
        u.x = primitives_.invert({triangle, u.x});
        break;
    case Shape::Kind::Quad: u = unitSquare(triangle == 0 ? b : Vec2{1 - b.x, 1 - b.y}); break;
    case Shape::Kind::Analytic: {
        const AnalyticShape& analytic = geometry_->analytic(*shape_);
        u = analytic.invert(analytic.toLocal(point.p));
        break;
    }
    }
    return u;
}

Vec3 AreaLight::sampleRay(const Point& point, Vec2 u, Vec3& origin) {
    origin = point.p;
    const CosineCone cone{point.shape->sinEmissionAngle};
    const double side = sideChoice(*point.shape).sample(u.x) ? 1 : -1;
    return Frame::around(point.normal).toWorld(cone.sample(u) * side);
}

LightEmission AreaLight::emission(const Point& point, const Vec3& w) {
    const Shape& shape = *point.shape;
    const double toFront = dot(point.normal, w);
    const double cosine = shape.emitsBothWays ? std::abs(toFront) : toFront;
    const double pdf = CosineCone{shape.sinEmissionAngle}.pdf(cosine) * sideChoice(shape).first;
    return {Rgb(pdf > 0 ? cosine : 0), pdf};
}

Vec2 AreaLight::invertRay(const Point& point, const Vec3& w, const Vec3&) {
    const CosineCone cone{point.shape->sinEmissionAngle};
    const Vec3 local = Frame::around(point.normal).toLocal(w);
    const bool front = local.z > 0 || !point.shape->emitsBothWays;
    const Vec2 u = cone.invert(front ? local : -local);
    return {sideChoice(*point.shape).invert(front, u.x), u.y};
}

std::vector<EmitterBounds> AreaLight::emitters() const {
    const uint32_t count = std::holds_alternative<EachTriangle>(emitter_) ? shape_->count : 1;
    std::vector<EmitterBounds> all;
    all.reserve(count);
    for (uint32_t i = 0; i < count; ++i) {
        all.push_back(withEmitter(i, [](const auto& part) { return part.bounds(); }));
    }
    return all;
}

uint32_t AreaLight::emitterOf(const Point& point) const {
    return std::holds_alternative<EachTriangle>(emitter_) ? point.primitive - shape_->first : 0;
}

double AreaLight::sampleDirect(uint32_t emitter, const Vec3& from, Vec2 u, Point& point) const {
    return withEmitter(emitter, [&](const auto& part) { return part.sample(from, u, point); });
}

double AreaLight::directPdf(const Vec3& from, const Point& point) const {
    return withEmitter(emitterOf(point), [&](const auto& part) { return part.pdf(from, point); });
}

Vec2 AreaLight::invertDirect(const Vec3& from, const Point& point, Rng&) const {
    return withEmitter(emitterOf(point),
                       [&](const auto& part) { return part.invert(from, point); });
}

} // namespace rjmlt
