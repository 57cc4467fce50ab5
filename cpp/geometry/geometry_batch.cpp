// The tree through which batches of a geometry's rays are traced.
#include <limits>

#include "geometry/geometry_points.h"

namespace rjmlt {

float Geometry::crossAnalytic(const void* geometry, uint32_t instance, uint32_t index,
                              const embree::Ray& ray) {
    const auto* owner = static_cast<const Geometry*>(geometry);
    if (instance != embree::kNone) owner = owner->instances_[instance].group;
    const auto widened = [](Float4 v) { return Vec3{v[0], v[1], v[2]}; };
    double nearest = std::numeric_limits<double>::infinity();
    owner->analytics_[index].forEachCrossing(widened(ray.origin), widened(ray.direction),
                                             [&](double t) {
                                                 if (t > 0 && t < ray.tFar) {
                                                     nearest = std::min(nearest, t);
                                                 }
                                             });
    return static_cast<float>(nearest);
}

WideBvh::Group Geometry::asGroup() const {
    const auto corners = [this](uint32_t triangle) {
        const uint32_t* at = triangles_[triangle].corners;
        return std::array{vertices_[at[0]].position(), vertices_[at[1]].position(),
                          vertices_[at[2]].position()};
    };
    return {static_cast<uint32_t>(triangles_.size()),
            firstPrimitive_[SeeThroughTriangles],
            corners,
            static_cast<uint32_t>(analytics_.size()),
            firstPrimitive_[SeeThroughAnalytic],
            [this](uint32_t index) { return analytics_[index].bounds(); }};
}

std::unique_ptr<WideBvh> Geometry::makeWideBvh(int width,
                                               const embree::Cancelled& cancelled) const {
    WideBvh::Contents contents{{}, {}, crossAnalytic, this, threads_};
    std::unordered_map<const Geometry*, size_t> numbers;
    for (const auto& group : groups_) {
        numbers[group.get()] = contents.groups.size();
        contents.groups.push_back(group->asGroup());
    }
    contents.groups.push_back(asGroup());
    for (const Instance& instance : instances_) {
        // The margin covers the rounding of a ray on its way into the group's space.
        const Box box = instance.group->box_.moved(instance.toWorld);
        const double margin =
            kRayOffset * instance.condition *
            (maxAbs(box.low) + maxAbs(box.high) + maxAbs(instance.toWorld.translation));
        contents.instances.push_back(
            {numbers[instance.group], instance.toGroup,
             Box::around(box.center(), box.halfSize() + Vec3{margin, margin, margin})});
    }
    return std::make_unique<WideBvh>(contents, width, all_.device(), cancelled);
}

void Geometry::traceAlone(BatchRay& ray, bool shadow) const {
    embree::RayHit found{};
    found.ray = ray.ray;
    found.geometry = found.instances[0] = embree::kNone;
    if (!shadow) all_.intersect(found);
    const bool hit = shadow ? all_.occluded(found.ray) : found.geometry != embree::kNone;
    ray.outcome = hit ? BatchRay::Outcome::Hit : BatchRay::Outcome::Miss;
    if (shadow || !hit) return;
    const PrimitiveId primitive = primitiveOf(found);
    ray.t = found.ray.tFar;
    ray.primitive = primitive.index;
    ray.analytic = primitive.isAnalytic;
    ray.instance =
        primitive.instance != nullptr ? found.instances[0] - FirstInstance : embree::kNone;
}

const WideBvh& Geometry::wideBvh(const embree::Cancelled& cancelled) const {
    const std::scoped_lock lock(wideBvhLock_);
    if (!wideBvh_) wideBvh_ = makeWideBvh(WideBvh::defaultWidth(), cancelled);
    return *wideBvh_;
}

} // namespace rjmlt
