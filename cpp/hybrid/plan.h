// Everything that a round of `rjmlt+` fixes before it takes its first sample. `planner.h` makes it.
#pragma once

#include "hybrid/adaptive/allocation.h"
#include "hybrid/adaptive/lights_in_view.h"
#include "hybrid/caustics/caustic_plan.h"
#include "hybrid/chains/chain_plan.h"
#include "hybrid/reuse/reuse_plan.h"

namespace rjmlt {

/// The random streams of a round, which `streamSeed` combines with the render's seed.
enum class RoundStream : uint8_t {
    Bidirectional,
    Photons,
    Resampling,
    Chains,
    Thinning,
    SpecularWalks
};

struct RoundPlan {
    /// The most path-traced samples in a round, which bounds its memory.
    static constexpr uint64_t kMostSamples = 1U << 24U;

    /// The plan of round 0, a pilot that takes only specular walks and a few bidirectional samples.
    explicit RoundPlan(const Raster& raster);

    [[nodiscard]] bool isPilot() const { return allocation.spp() == 0; }
    /// The number of path-traced samples.
    [[nodiscard]] uint64_t samples() const { return allocation.spp() * tiles.raster().pixels(); }
    /// The round's weight in the image, in samples per pixel. All its sums are scaled to this.
    [[nodiscard]] double spp() const;
    /// The tiles of the camera pass. They move from round to round, so that the edges between the
    /// groups of `PathReuse` do not show. Each is made of whole cells of the allocation's grid.
    [[nodiscard]] PixelGrid cameraTiles() const;
    /// The seed of its photon paths.
    [[nodiscard]] uint64_t photonSeed(uint64_t renderSeed) const {
        return streamSeed(renderSeed, RoundStream::Photons, index);
    }

    /// The first argument of `reuseGain`, for a `reuseCeiling`. A threshold that the settings give
    /// is not raised.
    [[nodiscard]] double mostReuseGain(double ceiling) const {
        return reuse.enabled && !chains.fixed ? ceiling : 1;
    }
    /// The pixels per unit of area around a vertex that the camera makes with this density.
    [[nodiscard]] double neighbours(double pdf) const {
        return static_cast<double>(tiles.raster().pixels()) * pdf;
    }
    /// For a cell of the allocation's grid.
    [[nodiscard]] PixelRates rates(size_t cell) const {
        const auto walks = static_cast<double>(specularWalks.count(cell));
        return {allocation.rate(cell),
                walks > 0 && !isPilot() ? walks / static_cast<double>(allocation.count(cell)) : 0};
    }
    [[nodiscard]] PhotonCounts photonCounts(const Camera& camera) const;
    /// `base`, with this round's samplers of light.
    [[nodiscard]] View view(View base) const;

    /// Sets the members that follow from the others.
    void complete(const Lights& lights);
    void transfer(Archive& archive, const Lights& lights);

    PixelGrid tiles;
    uint64_t index = 0;
    double price = 1; ///< The relative variance that one ray's worth of path tracing removes.

    Allocation allocation;
    SpecularWalks specularWalks;
    BrightnessEstimate brightness;
    ReusePlan reuse;
    CausticPlan caustics;
    ChainPlan chains;

    double bidirectionalRate = 0; ///< Bidirectional samples per path-traced one of the mean pixel.
    std::shared_ptr<const EmissionGuide> emissionGuide; ///< Null without `CausticPlan::emission`.

private:
    /// A number of samples anywhere on the film, per path-traced one of the mean pixel.
    [[nodiscard]] double perSample(uint64_t count) const;
};

} // namespace rjmlt
