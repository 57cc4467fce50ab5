// A very small render with photons and a wide merging kernel, on one thread. It takes milliseconds,
// and tells roughly how much of the image's light is caustics, and which photons bring it.
#pragma once

#include "hybrid/caustics/merger.h"
#include "hybrid/caustics/photon_tracer.h"
#include "hybrid/weights.h"
#include "paths/path_tracer.h"

namespace rjmlt {

class Preview {
public:
    /// Aims its photons by `emission`. They take the light that they would in a real render with
    /// `rate` photon paths per sample, and the path tracer takes the rest.
    Preview(const View& view, double rate, std::span<const EmissionSample> emission, uint64_t seed)
        : guide_(view.scene->lights, emission), view_(withGuide(view, guide_)),
          tracer_(view_, countsAt(view.camera, rate), seed), seed_(seed) {}

    /// Traces up to `paths` photon paths, and calls `stored(subpath)` for each photon that it
    /// stores.
    template <class Stored> void tracePhotons(uint32_t paths, Stored&& stored) {
        PhotonPath path;
        const auto arrive = [&] {
            if (const Photon photon(path.light(), path.sums(), paths_); photon.isValid()) {
                photons_.push_back(photon);
                stored(path.light());
            }
            return false;
        };
        for (; paths_ < paths && tracer_.rays() < kRaysPerPhoton * paths; ++paths_) {
            for (bool waits = tracer_.start(path, paths_); waits;) {
                waits = tracer_.resume(path, arrive, [] {});
            }
        }
    }

    /// Traces up to `samples` camera paths. Calls `traced(camera, light)` with the path tracer's
    /// share of each path that it finds, and `merged(camera, light, photon's index)` for each
    /// merge.
    template <class Traced, class Merged>
    void render(uint32_t samples, Traced&& traced, Merged&& merged) {
        // The kernels of all samples together cover the film a few times.
        const double radius = view_.camera.filmWidth() * std::sqrt(2.0 / samples);
        const PhotonPass pass(photons_, paths_);
        const PathDensities& densities = tracer_.densities();
        Merger merger(view_, pass, densities, {radius, 2 * radius});
        Walker walker(view_);
        PathTracer tracer;
        const Raster wholeFilm(0, 0, 1, 1, Filter("box"));
        Rng rng(seed_);
        const auto found = [&](const Connection& connection, Rgb value) {
            const double light =
                value.mean() *
                divide(densitiesOf(densities, walker.lights(), tracer, connection, {})).traced;
            if (std::isfinite(light)) traced(tracer.camera(), light);
        };
        const auto visit = [&](const Subpath& camera) {
            if (!merger.receives(camera)) return;
            const Merger::Estimate estimate = merger.merge(camera, 0, {}, rng);
            if (estimate.photon == nullptr || !std::isfinite(estimate.value.mean())) return;
            merged(camera, estimate.value.mean(),
                   static_cast<size_t>(estimate.photon - pass.photons.data()));
        };
        for (uint32_t i = 0; i < samples && walker.rays() < kRaysPerSample * samples; ++i) {
            PixelSample sample(wholeFilm, 0, 0, seed_, i, walker.readsWholeBlocks());
            tracer.run(walker, sample, found, visit);
        }
    }

    [[nodiscard]] size_t photonCount() const { return photons_.size(); }
    EmissionSample emission(size_t photon, double weight) {
        return tracer_.emission(photons_[photon].path(), weight);
    }

private:
    /// Bound the time in scenes with long paths.
    static constexpr uint64_t kRaysPerPhoton = 3, kRaysPerSample = 8;

    /// Merging stands in for all of the photons' techniques. The kernels of a sample's photon paths
    /// together are as large as the film.
    static PhotonCounts countsAt(const Camera& camera, double rate) {
        const double radius = camera.filmWidth() / std::sqrt(kPi);
        return {.merges = rate,
                .radii = {radius, radius},
                .mergesAnywhere = true,
                .connectionRadius = PhotonCounts::connectionRadiusFor(camera)};
    }
    static View withGuide(View view, const EmissionGuide& guide) {
        view.directLightSampling = true;
        view.emissionGuide = &guide;
        return view;
    }

    EmissionGuide guide_;
    View view_;
    PhotonTracer tracer_;
    uint64_t seed_;
    LargeVector<Photon> photons_;
    uint32_t paths_ = 0;
};

/// What a few previews have learned about a scene's caustics.
struct CausticPreview {
    double share = 0;   ///< Of the image's light, without lights that are in view.
    double samples = 0; ///< Of the last preview.
    std::vector<EmissionSample> emission; ///< Rays that brought such light, by equal weights.
    std::vector<FilmLight> light;
};

/// Runs previews that each aim their photons by the last one's, starting from `proposed`. It stops
/// early if caustics turn out not to matter.
CausticPreview previewCaustics(const View& view, std::span<const EmissionSample> proposed,
                               uint64_t seed);

} // namespace rjmlt
