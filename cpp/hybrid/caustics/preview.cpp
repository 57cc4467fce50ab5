#include "hybrid/caustics/preview.h"

#include "sampling/thinning.h"

namespace rjmlt {

CausticPreview previewCaustics(const View& view, const CausticShares& caustics,
                               std::span<const EmissionSample> proposed, uint64_t seed) {
    CausticPreview result;
    std::vector<EmissionSample> aim(proposed.begin(), proposed.end());
    for (const uint32_t samples : {512U, 2048U, 4096U}) {
        Preview preview(view, caustics, aim, streamSeed(seed, samples));
        preview.tracePhotons(4 * samples, [](const Subpath&) {});
        if (preview.photonCount() == 0) break;
        double traced = 0, merged = 0;
        std::vector<EmissionSample> useful;
        preview.render(
            samples,
            [&](const Subpath& camera, double light) {
                if (camera.size() > 2 || camera.last().point.light < 0) traced += light;
            },
            [&](const Subpath&, double light, size_t photon) {
                merged += light;
                useful.push_back(preview.emission(photon, light));
            });
        if (!(merged > 0)) break;
        thin(useful, (useful.size() + 1) / 2, 0.5);
        result = {merged / (merged + traced), useful};
        if (result.share < 0.02) break;
        aim.insert(aim.end(), useful.begin(), useful.end());
    }
    return result;
}

} // namespace rjmlt
