#include "probes/rays.h"

#include <cstring>

#include "geometry/geometry_ids.h"
#include "math/real.h"

namespace rjmlt::probes {
namespace {

bool neverCancelled() { return false; }

std::vector<BatchRay> batchOf(const Scene& scene, std::span<const double> rows, bool shadows) {
    constexpr double kLargest = Geometry::kLargestCoordinate;
    std::vector<BatchRay> rays;
    for (size_t i = 0; i + 6 < rows.size(); i += 7) {
        const Vec3 o = Vec3{rows[i], rows[i + 1], rows[i + 2]} - scene.origin;
        const Vec3 d{rows[i + 3], rows[i + 4], rows[i + 5]};
        require(isFinite(o + d) && maxAbs(o) < kLargest && maxAbs(d) < kLargest && rows[i + 6] >= 0,
                "a ray is out of range");
        const auto f = [](double x) { return static_cast<float>(x); };
        rays.emplace_back().set({Float4{f(o.x), f(o.y), f(o.z), 0},
                                 Float4{f(d.x), f(d.y), f(d.z), 0}, toFloat(rows[i + 6]),
                                 shadows ? kOpaqueMask : ~0U, 0, 0});
    }
    return rays;
}

} // namespace

std::vector<double> traceRays(const Scene& scene, std::span<const double> rays, bool shadows,
                              int width) {
    std::vector<BatchRay> traced = batchOf(scene, rays, shadows);
    if (width == 0) {
        for (BatchRay& ray : traced) scene.geometry.traceAlone(ray, shadows);
    } else {
        const std::unique_ptr<WideBvh> bvh = scene.geometry.makeWideBvh(width, neverCancelled);
        RayBatch batch(*bvh);
        for (BatchRay& ray : traced) shadows ? batch.addShadow(ray) : batch.add(ray);
        batch.trace();
    }
    std::vector<double> rows;
    for (const BatchRay& ray : traced) {
        rows.push_back(static_cast<int>(ray.outcome));
        if (shadows || ray.outcome == BatchRay::Outcome::Miss) {
            rows.insert(rows.end(), 4, 0);
        } else {
            rows.insert(rows.end(),
                        {ray.t, static_cast<double>(ray.primitive), ray.analytic ? 1.0 : 0.0,
                         static_cast<double>(static_cast<int32_t>(ray.instance))});
        }
    }
    return rows;
}

std::vector<wide::Line> packRays(const Scene& scene, std::span<const double> rays, int width) {
    const std::vector<BatchRay> batch = batchOf(scene, rays, true);
    const std::unique_ptr<WideBvh> bvh = scene.geometry.makeWideBvh(width, neverCancelled);
    const wide::Tree& tree = bvh->tree();
    const std::array header{tree.roots.triangles, tree.roots.objects, tree.deepestStack,
                            static_cast<uint32_t>(batch.size())};
    std::vector<wide::Line> lines(1 + batch.size());
    std::ranges::fill(lines[0].bytes, std::byte{});
    std::memcpy(lines[0].bytes, header.data(), sizeof header);
    for (size_t i = 0; i < batch.size(); ++i) {
        std::memcpy(lines[1 + i].bytes, &batch[i], sizeof(BatchRay));
    }
    lines.insert(lines.end(), bvh->lines().begin(), bvh->lines().end());
    return lines;
}

} // namespace rjmlt::probes
