#include "geometry/shapes/analytic_shape.h"

namespace rjmlt {
namespace {

const AnalyticShape& analyticAt(void* first, uint32_t primitive) {
    return static_cast<const AnalyticShape*>(first)[primitive];
}

void boundAnalytic(const embree::BoundsArguments* arguments) {
    const AnalyticShape& shape = analyticAt(arguments->user, arguments->primitive);
    const Box box = shape.bounds();
    const double slack = 1e-6 * (maxAbs(shape.placement().center) + shape.boundingRadius());
    for (int axis = 0; axis < 3; ++axis) {
        arguments->bounds[axis] = static_cast<float>(box.low[axis] - slack);
        arguments->bounds[axis + 4] = static_cast<float>(box.high[axis] + slack);
    }
}

/// Calls `visit(ray, t)` for each of a query's rays and each distance at which it crosses the
/// shape within its range, from near to far.
template <class Visit> void forEachHit(const embree::IntersectArguments& query, Visit visit) {
    const AnalyticShape& shape = analyticAt(query.user, query.primitive);
    for (size_t ray = 0; ray < query.count; ++ray) {
        if (query.valid[ray] == 0) continue;
        shape.forEachCrossing(query.vectorAt(embree::Origin, ray),
                              query.vectorAt(embree::Direction, ray), [&](double t) {
                                  if (t > query.at(embree::Near, ray) &&
                                      t < query.at(embree::Far, ray)) {
                                      visit(ray, static_cast<float>(t));
                                  }
                              });
    }
}

[[gnu::flatten]] void intersectAnalytic(const embree::IntersectArguments* query) {
    const bool all = query->count == 1 && query->rayHit->ray.id == embree::kAllHits;
    forEachHit(*query, [&](size_t ray, float t) {
        if (all) [[unlikely]] {
            embree::recordHit(*query, t);
            return;
        }
        query->at(embree::Far, ray) = t;
        query->at(embree::HitPrimitive, ray) = std::bit_cast<float>(query->primitive);
        query->at(embree::HitGeometry, ray) = std::bit_cast<float>(query->geometry);
        query->at(embree::HitInstance, ray) = std::bit_cast<float>(query->instance());
    });
}

[[gnu::flatten]] void occludeByAnalytic(const embree::IntersectArguments* query) {
    forEachHit(*query, [&](size_t ray, float) {
        query->at(embree::Far, ray) = -std::numeric_limits<float>::infinity();
    });
}

} // namespace

AnalyticShape::AnalyticShape(std::string_view kind, Parameters& parameters,
                             const Placement& placement)
    : model_(ShapeModels::make(kind, parameters)), at_(placement),
      area_(std::visit([](const auto& m) { return m.enclosure().area; }, model_)),
      boundingRadius_(std::visit([](const auto& m) { return m.boundingRadius(); }, model_)) {
    require(area_ > 0, "the shape has no area");
}

Box AnalyticShape::bounds() const {
    const auto extent = [&](const Vec3& w) {
        return std::visit([&](const auto& m) { return m.extent(at_.frame.toLocal(w)); }, model_);
    };
    const auto extents = [&](double sign) {
        return Vec3{extent({sign, 0, 0}), extent({0, sign, 0}), extent({0, 0, sign})};
    };
    return {at_.center - extents(-1), at_.center + extents(1)};
}

bool AnalyticShape::mayTouch(const Box& box) const {
    // The distance is NaN where no single point is the nearest, as at a sphere's centre.
    const double distance = length(nearest(toLocal(box.center())).p - box.center());
    return bounds().overlaps(box) && !(distance > length(box.halfSize()));
}

Enclosure AnalyticShape::enclosure() const {
    const Enclosure own = std::visit([](const auto& m) { return m.enclosure(); }, model_);
    const double sign = at_.flipped ? -1 : 1;
    const Vec3 normal = at_.frame.toWorld(own.normal) * sign;
    return {own.area, normal, own.volume * sign + dot(at_.center, normal) / 3, own.rim};
}

embree::UserPrimitives userPrimitivesOf(std::span<AnalyticShape> shapes) {
    return {shapes.data(), shapes.size(), boundAnalytic, intersectAnalytic, occludeByAnalytic};
}

} // namespace rjmlt
