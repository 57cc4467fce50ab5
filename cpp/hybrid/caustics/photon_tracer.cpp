#include "hybrid/caustics/photon_tracer.h"

namespace rjmlt {

void proposeEmission(const Scene& scene, const CausticShares& caustics, const Subpath& camera,
                     Rng& rng, std::vector<EmissionSample>& out) {
    const auto aimAt = [&](const Point& target, double weight) {
        Point light;
        double pdf = 0;
        if (!scene.directLights.sample(target, freshNumbers(rng), light, pdf)) return;
        const Lights& lights = scene.lights;
        if (!caustics.emitsPhotons(lights, light, lights.source(light).color.mean())) return;
        const bool distant = light.kind == Point::Kind::Distant;
        const Vec3 w = distant ? -light.p : normalize(target.p - light.p);
        if (!isFinite(w) || !(lights.emission(light, w).pdf > 0)) return;
        out.push_back(EmissionSample::of(lights, light, w, target.p, weight));
    };
    const auto specular = [&](int i) {
        if (i >= camera.size()) return false;
        const Point& point = camera[i].point;
        if (point.material == nullptr || point.light >= 0) return false;
        return !point.material->traits().hasWideLobe() ||
               (i + 1 < camera.size() && camera[i].specular);
    };
    // Specular surfaces are met less often, and are the better guess.
    constexpr double kSpecularWeight = 16;
    bool afterDiffuse = false;
    for (int i = 1; i < camera.size() && camera[i].point.material != nullptr; ++i) {
        if (specular(i)) {
            if (afterDiffuse && !specular(i + 1)) aimAt(camera[i].point, kSpecularWeight);
        } else if (camera[i].point.connectable() && !std::exchange(afterDiffuse, true)) {
            aimAt(camera[i].point, 1);
        }
    }
}

} // namespace rjmlt
