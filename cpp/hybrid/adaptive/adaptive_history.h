// What has been measured in each cell of the image, and how the next round's path-traced samples
// are spread as a result.
#pragma once

#include "hybrid/adaptive/allocation.h"
#include "hybrid/adaptive/lights_in_view.h"

namespace rjmlt {

/// What a unit of the camera pass has measured in one cell.
struct CellSamples {
    /// The unweighted light of path-traced samples, with a share of their seeds and without lights
    /// in view.
    Moments samples;
    CellLightsInView lightsInView;
    Moments light; ///< Without lights in view, in the units of the round's sums.

    void transfer(Archive& archive) {
        samples.transfer(archive);
        lightsInView.transfer(archive);
        light.transfer(archive);
    }
};

/// How to spread a round's samples over the cells.
struct SampleShares {
    std::vector<double> traced; ///< Of the path-traced samples; empty if they are to be equal.
    std::vector<double> inView; ///< From `variancesInView`.
};

class AdaptiveHistory {
public:
    /// Light in one cell, in the units of the round's sums.
    struct Light {
        size_t cell;
        double light;
    };

    /// With `evenNoise`, errors are relative to the brightness around them.
    AdaptiveHistory(const Raster& raster, bool evenNoise);

    void addCell(size_t cell, const CellSamples& found);
    /// Adds light that is not from the camera pass.
    void addLight(size_t cell, const Moments& light) { light_[cell] += light; }
    /// Ends a round with the weight `spp` and so many path-traced samples in the mean pixel.
    void addRound(double spp, uint64_t tracedSpp);
    /// Then measures the variance of that round's samples, each of which cost so many rays.
    void measure(const Allocation& allocation, std::vector<double> brightness, double cost);

    [[nodiscard]] const PixelGrid& cells() const { return cells_; }
    /// The summed weights of all rounds, with the pilot's and without it.
    [[nodiscard]] double spp() const { return spp_; }
    [[nodiscard]] uint64_t tracedSpp() const { return tracedSpp_; }
    [[nodiscard]] const Efficiency& efficiency() const { return efficiency_; }
    [[nodiscard]] std::span<const CellLightsInView> lightsInView() const { return lightsInView_; }
    /// The relative variance of the lights in view, per path-traced sample of a round.
    [[nodiscard]] double varianceInView(const Allocation& allocation, const SpecularWalks& walks,
                                        std::vector<double> brightness) const;

    /// The estimate from all light so far, and from some `more` that is yet to be added.
    [[nodiscard]] BrightnessEstimate brightness(std::span<const Light> more = {}) const;
    /// `allocation` is the last round's.
    [[nodiscard]] SampleShares shares(const Allocation& allocation,
                                      const BrightnessEstimate& brightness) const;

    void transfer(Archive& archive);

private:
    /// What each cell's error is relative to: its brightness, with its lights in view.
    [[nodiscard]] std::vector<double> withLightsInView(std::vector<double> brightness) const;

    PixelGrid cells_;
    bool evenNoise_;
    double spp_ = 0;
    uint64_t tracedSpp_ = 0;
    Efficiency efficiency_;
    std::vector<Moments> light_;   ///< Of all techniques, without lights in view.
    std::vector<Moments> samples_; ///< As in `CellSamples`.
    std::vector<CellLightsInView> lightsInView_;
};

} // namespace rjmlt
