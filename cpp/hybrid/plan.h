// Everything that a round of `rjmlt+` fixes before it takes its first sample, and the split of each
// path's light among the techniques that follows from it.
//
// Photons take their share first. The rest is split between the path tracer and the chains by the
// weight that the path tracer would give the path (after Bitterli and Jarosz 2019). Each share is a
// function of the path alone, whichever technique made it, so the parts add up to the whole.
#pragma once

#include <memory>

#include "paths/path.h"
#include "hybrid/caustics/caustics.h"
#include "hybrid/caustics/merger.h"
#include "hybrid/adaptive/allocation.h"
#include "hybrid/adaptive/lights_in_view.h"

namespace rjmlt {

/// Whether the camera sees the light itself, at most through specular vertices.
template <class AnyPath> bool showsLight(const AnyPath& path) {
    int vertex = 1;
    while (vertex < path.length() && path.specular(vertex)) ++vertex;
    return vertex == path.length();
}

/// Whether a path is the direct light of the surface that the camera sees.
template <class AnyPath> bool isDirectLight(const AnyPath& path) {
    return path.length() == 2 && path.point(1).onSurface();
}

inline bool hasWideLobe(const Point& point) {
    return point.material != nullptr && point.material->traits().hasWideLobe();
}
/// Whether `PathReuse` can give light to a point. Its shadow rays would miss the layers that may
/// cover a see-through one.
inline bool canReceive(const Point& point) {
    return hasWideLobe(point) && !(point.onSurface() && point.shape->seeThrough);
}
/// Whether `PathReuse` can share the light that leaves a point.
inline bool canBeShared(const Point& point) {
    // Neighbouring pixels see a narrower lobe from directions that are too different.
    constexpr double kNarrowestLobe = 0.01;
    return canReceive(point) && point.material->traits().similarWithin >= kNarrowestLobe;
}

struct RoundPlan {
    /// Bounds on the size of a round, and so on its memory.
    static constexpr uint64_t kMostSamples = 1U << 24U, kMostPhotonPaths = 1U << 21U;

    /// What `PathReuse` shares of a path: nothing, a glossy or a diffuse vertex, or the sky.
    enum class Reuse : uint8_t { None, Glossy, Diffuse, Sky };
    /// The factors by which it lowers the variance of a bright path, and so raises its threshold. A
    /// glossy vertex is shared only among the pixels that see it from a similar direction, so its
    /// factor is measured, and this is the most.
    static constexpr double kReuseGain = 40, kGlossyReuseGain = 5;
    /// The most if either vertex is in a medium, where the vertices of nearby pixels lie far apart.
    static constexpr double kMediumReuseGain = 3;
    /// The typical factor for the light of merged photons.
    static constexpr double kMergeReuseGain = 7;
    /// If x scatters to y with the area density p, the pixels that see the area 1 / p around x can
    /// do so too. This share of them does it well enough to lower the variance.
    static constexpr double kNeighbourShare = 0.3;

    /// Stratification reaches rarer samples as a pixel gets more. So beyond this many, the
    /// threshold for direct light grows with the root of their number.
    static constexpr double kStratifiedSamples = 8;

    /// The shares of a path's light, apart from the photons'.
    struct Shares {
        double pathTracer = 0, chains = 0;
    };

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
    /// The density of bidirectional samples on the film, in the units of `Allocation::density`.
    [[nodiscard]] double bidirectionalDensity() const;

    /// `value` is the path's contribution over the summed densities of the path tracer's two
    /// techniques, `emitted` what its light emits, and `level` the brightness estimate at `film`.
    template <class AnyPath>
    [[nodiscard]] Shares split(const Lights& lights, const AnyPath& path, double value,
                               double emitted, Vec2 film, double level) const {
        if (showsLight(path)) return {1, 0};
        const double rest = 1 - caustics.share(lights, path, emitted);
        if (rest == 0) return {};
        const double weight = rest * sampleWeight(path, value, emitted);
        const double limit = threshold(film, reuseGain(lights, path), isDirectLight(path));
        const double kept = keptShare(weight, limit * level);
        return {rest * kept, rest * (1 - kept)};
    }
    /// The index of the vertex to which `PathReuse` would give the path's light.
    template <class AnyPath> static int receiverOf(const AnyPath& path) {
        int x = 1;
        while (x + 1 < path.length() && !hasWideLobe(path.point(x))) ++x;
        return x;
    }
    template <class AnyPath>
    [[nodiscard]] Reuse reuseOf(const Lights& lights, const AnyPath& path) const {
        if (!reuses) return Reuse::None;
        const int x = receiverOf(path);
        if (!canReceive(path.point(x)) || path.specular(x) || path.crossings(x) > 0) {
            return Reuse::None;
        }
        const Point& y = path.point(x + 1);
        if (x + 1 == path.length()) {
            return y.kind == Point::Kind::Distant && lights.canBeHit(y) ? Reuse::Sky : Reuse::None;
        }
        return !path.specular(x + 1) && canBeShared(y) ? reuseAt(y) : Reuse::None;
    }
    static Reuse reuseAt(const Point& y) {
        return y.material->traits().similarWithin < Traits::kNearlyDiffuse ? Reuse::Glossy
                                                                           : Reuse::Diffuse;
    }
    [[nodiscard]] double reuseGain(Reuse reuse) const {
        if (fixedThreshold || reuse == Reuse::None) return 1;
        return reuse == Reuse::Glossy ? glossyReuseGain : kReuseGain;
    }
    /// The same for a path. Where x scatters to y with a high density, as in a corner or by a
    /// narrow lobe, few of its neighbours can do so too, and the gain is only the root of their
    /// number.
    template <class AnyPath>
    [[nodiscard]] double reuseGain(const Lights& lights, const AnyPath& path) const {
        const Reuse reuse = reuseOf(lights, path);
        const double gain = reuseGain(reuse);
        if (gain == 1) return 1;
        const int x = receiverOf(path);
        if (!path.point(x).onSurface() || path.point(x + 1).kind == Point::Kind::Medium) {
            return std::min(gain, kMediumReuseGain);
        }
        if (reuse == Reuse::Sky || x > 1) return gain;
        return std::min(gain,
                        std::sqrt(1 + footprintDensity(path.cameraPdf(1)) / path.cameraPdf(2)));
    }
    /// The neighbours per unit of area around a vertex that the camera makes with this density.
    [[nodiscard]] double footprintDensity(double pdf) const {
        return kNeighbourShare * static_cast<double>(tiles.raster().pixels()) * pdf;
    }
    static double keptShare(double weight, double limit) {
        return weight <= limit ? 1 : limit / weight;
    }

    /// The weight that a path has in the path tracer. Russian roulette raises the throughput of a
    /// dim walk to `kRouletteThreshold`, so a path that may have played it weighs at least that
    /// much.
    template <class AnyPath>
    static double sampleWeight(const AnyPath& path, double value, double emitted) {
        if (path.length() <= 2) return value;
        const LightDensities densities = path.lightDensities();
        return std::max(value, kRouletteThreshold * emitted * densities.scattering / densities.sum);
    }

    /// The most that the path tracer keeps of a path, relative to the brightness estimate.
    [[nodiscard]] double threshold(Vec2 film) const {
        const double perSample = thresholds[tiles.cellAt(film)];
        if (fixedThreshold) return perSample;
        const double rate = allocation.rate(allocation.grid().cellAt(film));
        return thresholdOffset + perSample * rate;
    }
    /// The same for a path with this `reuseGain`, which may be the `direct` light of a surface.
    [[nodiscard]] double threshold(Vec2 film, double gain, bool direct) const {
        const double plain = threshold(film) * gain;
        if (fixedThreshold || !direct) return plain;
        const auto samples = static_cast<double>(allocation.before(allocation.grid().cellAt(film)));
        return (plain + directOffset) * std::sqrt(std::max(samples / kStratifiedSamples, 1.0));
    }

    /// Makes `emissionGuide` from `emission`.
    void fitEmissionGuide(const Lights& lights);
    /// `base`, with this round's samplers of light.
    [[nodiscard]] View view(View base) const;

    void transfer(Archive& archive, const Lights& lights);

    PixelGrid tiles;
    uint64_t index = 0;
    Allocation allocation;
    SpecularWalks specularWalks;
    uint64_t bidirectionalSamples = 0, photonPaths = 0;

    BrightnessEstimate brightness;
    std::vector<double> thresholds; ///< By tile.
    bool fixedThreshold = true;     ///< Otherwise it grows with a pixel's number of samples.
    double thresholdOffset = 0;     ///< The part that does not.
    double directOffset = 0;        ///< What is added to it for the direct light of a surface.

    bool reuses = false; ///< Whether the path tracer uses `PathReuse`.
    double glossyReuseGain = kGlossyReuseGain;
    double skyShare = 0; ///< The share of a typical pixel's light that is straight from the sky.
    /// The relative weight of a merge after a diffuse bounce, as a mean over its light.
    double mergeWeight = 0;
    double price = 1; ///< The relative variance that one ray's worth of path tracing removes.

    CausticShares caustics;
    PhotonPass::Radii radii; ///< In pixels.
    std::vector<EmissionSample> emission;
    std::unique_ptr<EmissionGuide> emissionGuide; ///< Null without `emission`.
};

/// The `value` that `RoundPlan::split` takes, for a path made by any technique.
inline double overPathTracerDensity(const Path& path, const Connection& connection) {
    return connection.weighted().mean() / (path.weights()[0] + path.weights()[1]);
}

} // namespace rjmlt
