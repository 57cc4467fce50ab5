#include "hybrid/caustics/photon_tracer.h"

namespace rjmlt {

void proposeEmission(const Scene& scene, const Subpath& camera, Rng& rng,
                     std::vector<EmissionSample>& out) {
    const auto aimAt = [&](const Point& target, double weight) {
        Point light;
        double pdf = 0;
        if (!scene.directLights.sample(target, freshNumbers(rng), light, pdf)) return;
        const Lights& lights = scene.lights;
        const bool distant = light.kind == Point::Kind::Distant;
        const Vec3 w = distant ? -light.p : normalize(target.p - light.p);
        if (!isFinite(w) || !(lights.emission(light, w).pdf > 0)) return;
        out.push_back(EmissionSample::of(lights, light, w, target.p, weight));
    };
    const auto narrow = [&](int i) {
        if (i >= camera.size() || camera[i].point.material == nullptr ||
            camera[i].point.light >= 0) {
            return false;
        }
        if (i + 1 == camera.size()) return !camera[i].point.material->traits().hasWideLobe();
        return narrowness(camera[i].reversePdf, camera[i].specular) > 0;
    };
    bool afterWide = false;
    for (int i = 1; i < camera.size() && camera[i].point.material != nullptr; ++i) {
        if (narrow(i)) {
            // These are met less often, and are the better guess.
            if (afterWide && !narrow(i + 1)) aimAt(camera[i].point, 1 / tuning::kProposedShare);
        } else if (camera[i].point.connectable() && !std::exchange(afterWide, true)) {
            aimAt(camera[i].point, 1);
        }
    }
}

} // namespace rjmlt
