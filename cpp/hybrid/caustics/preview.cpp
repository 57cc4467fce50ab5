#include "hybrid/caustics/preview.h"

#include "sampling/thinning.h"

namespace rjmlt {

CausticPreview previewCaustics(const View& view, std::span<const EmissionSample> proposed,
                               uint64_t seed) {
    CausticPreview result;
    std::vector<EmissionSample> aim(proposed.begin(), proposed.end());
    for (const uint32_t factor : {1U, 2U, 4U}) {
        const uint32_t samples = factor * tuning::kPreviewSamples;
        Preview preview(view, tuning::kPreviewRate, aim, streamSeed(seed, samples));
        preview.tracePhotons(static_cast<uint32_t>(tuning::kFirstPhotonRate * samples),
                             [](const Subpath&) {});
        if (preview.photonCount() == 0) break;
        double traced = 0, merged = 0;
        std::vector<EmissionSample> useful;
        std::vector<FilmLight> found;
        preview.render(
            samples,
            [&](const Subpath& camera, double light) {
                if (camera.size() > 2 || camera.last().point.light < 0) traced += light;
            },
            [&](const Subpath& camera, double light, size_t photon) {
                found.push_back({camera.film, light / samples});
                merged += light;
                useful.push_back(preview.emission(photon, light));
            });
        // If nothing else lights the image, the photons may, though these few have missed.
        const double share = traced > 0 ? merged / (merged + traced) : 1;
        if (share < tuning::kLeastPreviewShare) break;
        thin(useful, (useful.size() + 1) / 2, 0.5);
        result = {share, static_cast<double>(samples), useful, found};
        aim.insert(aim.end(), useful.begin(), useful.end());
    }
    return result;
}

} // namespace rjmlt
