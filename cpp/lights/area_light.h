// A shape that emits from its front, or from both sides.
//
// A light subpath starts uniformly in its area, and leaves by the cosine. For next-event
// estimation, each triangle is an emitter of its own, unless two make a rectangle.
#pragma once

#include <variant>

#include "lights/emitters.h"
#include "lights/light_model.h"
#include "sampling/distributions.h"

namespace rjmlt {

// NOLINTNEXTLINE(bugprone-exception-escape): it sees an unreachable throw in std::variant.
class AreaLight {
public:
    static constexpr LightType kType = LightType::Area;

    AreaLight(const Geometry& geometry, const Shape& shape);
    static void setSceneBounds(const BoundingSphere&) {}

    [[nodiscard]] double power() const;

    void samplePoint(Vec2 u, Point& point) const;
    [[nodiscard]] LightSource source(const Point& point) const;
    Vec2 invertPoint(const Point& point, Rng& rng) const;

    static Vec3 sampleRay(const Point& point, Vec2 u, Vec3& origin);
    static LightEmission emission(const Point& point, const Vec3& w);
    static Vec2 invertRay(const Point& point, const Vec3& w, const Vec3& through);

    [[nodiscard]] std::vector<EmitterBounds> emitters() const;
    [[nodiscard]] uint32_t emitterOf(const Point& point) const;

    double sampleDirect(uint32_t emitter, const Vec3& from, Vec2 u, Point& point) const;
    [[nodiscard]] double directPdf(const Vec3& from, const Point& point) const;
    Vec2 invertDirect(const Vec3& from, const Point& point, Rng& rng) const;

private:
    /// Stands for a `TriangleEmitter` for each triangle, which is made when it is needed.
    struct EachTriangle {};
    using Emitter = std::variant<RectangleEmitter, EachTriangle, SphereEmitter, AnalyticEmitter>;

    static Emitter emitterFor(const Geometry& geometry, const Shape& shape);
    template <class Use> auto withEmitter(uint32_t emitter, Use use) const;

    const Geometry* geometry_;
    const Shape* shape_;
    Discrete primitives_; ///< By area.
    double inverseArea_;
    Emitter emitter_;
};

} // namespace rjmlt
