// The one weighting by which `rjmlt+` shares the light of a path among its techniques.
//
// It is a function of the path and the round's plan alone, whichever technique made the path, so
// the parts add up to the whole. It has no class of material or light: the densities in
// `densities.h` change smoothly with a lobe's width and a light's size and power, and the shares
// follow them.
//
// 1. Merging is biased, so it takes only what it samples more densely than all unbiased techniques
//    together.
// 2. The path tracer and light tracing divide the rest by the balance heuristic.
// 3. Each keeps of its part no more than a limit, which is higher for a path that pixels share. The
//    chains take the excess (after Bitterli and Jarosz 2019), and all that neither can sample.
//
// The templates over `Real` serve one path, or one in each lane of a vector.
#pragma once

#include "hybrid/plan.h"
#include "hybrid/reuse/reusable.h"
#include "math/real.h"
#include "paths/path_tracer.h"

namespace rjmlt {

/// Shares of a path's light. They sum to one.
struct Shares {
    double traced = 0, lightTraced = 0, merged = 0;
    double tracedExcess = 0, lightTracedExcess = 0; ///< The chains' two parts.

    [[nodiscard]] double chains() const { return tracedExcess + lightTracedExcess; }
};

/// Steps 1 and 2.
inline Shares divide(const Densities& densities) {
    const double unbiased = densities.traced + densities.lightTraced;
    const double merged = densities.merged > unbiased ? 1 - unbiased / densities.merged : 0;
    const double traced = densities.traced > 0 ? densities.traced / unbiased : 0;
    return {(1 - merged) * traced, (1 - merged) * (1 - traced), merged};
}

/// The share of the merge that made a path. The vertices at which a path can be merged divide
/// merging's share by the balance heuristic.
inline double mergeShare(const Densities& densities) {
    return divide(densities).merged * densities.own / densities.merged;
}

/// Step 3: what a technique keeps of its `share` of a path, if a sample of the whole path would
/// have this `weight`. None of its samples then exceeds the `limit`.
template <class Real> Real keptShare(Real share, Real weight, Real limit) {
    return share * weight > limit ? limit / weight : share;
}

/// The factor by which path reuse raises the path tracer's limit, at `most`. The receiver x
/// scatters to the shared vertex y with the area density `pdf`, and has `neighbours` per unit of
/// area. Where that density is high, as in a corner or by a narrow lobe, few of them can reach y
/// too.
template <class Real> Real reuseGain(Real most, Real neighbours, Real pdf) {
    return minimum(most, squareRoot(1 + neighbours / pdf));
}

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

/// The weights of one round, at one place on the film.
///
/// An `AnyPath` is a `Path` or a `PathTracer`. A path's `value` is the mean of its contribution
/// over the density of the technique that made it, without Russian roulette.
class Weights {
public:
    Weights() = default;
    Weights(const RoundPlan& plan, Vec2 film);

    /// The brightness estimate.
    [[nodiscard]] double brightness() const { return brightness_; }
    [[nodiscard]] PixelRates rates() const { return rates_; }
    /// The most that a technique keeps of a path in one sample.
    [[nodiscard]] double limit() const { return limit_; }
    /// The same for the path tracer, with a `reuseGain`, and for the `direct` light of a surface.
    [[nodiscard]] double limit(double gain, bool direct) const;

    /// All shares of a whole path.
    template <class AnyPath>
    [[nodiscard]] Shares shares(const Lights& lights, const AnyPath& path,
                                const Densities& densities, double value) const {
        if (showsLight(path)) return {.traced = 1};
        const double gain = plan_->reuse.enabled ? gainOf(path, reuseCeiling(lights, path)) : 1;
        return shares(densities, value, limit(gain, isDirectLight(path)));
    }
    /// The same for a camera subpath that ends at a photon, which may be `shared`.
    [[nodiscard]] Shares shares(const Lights& lights, const Subpath& camera, bool shared,
                                const Densities& densities, double value) const;
    /// The same where the path tracer has the given limit. Light tracing's shares do not depend on
    /// it.
    [[nodiscard]] Shares shares(const Densities& densities, double value,
                                double tracedLimit) const {
        Shares shares = divide(densities);
        if (const double whole = shares.traced; whole > 0) {
            const double weight = std::max(value / densities.traced, densities.leastWeight);
            shares.traced = keptShare(whole, weight, tracedLimit);
            shares.tracedExcess = whole - shares.traced;
        }
        if (const double whole = shares.lightTraced; whole > 0) {
            shares.lightTraced = densities.lightTraced > 0
                                     ? keptShare(whole, value / densities.lightTraced, limit_)
                                     : 0;
            shares.lightTracedExcess = whole - shares.lightTraced;
        }
        return shares;
    }

    /// The factor that turns a path's contribution over its density into a seed for an `excess`.
    /// The technique that left the excess finds seeds with its `density`, and bidirectional samples
    /// find them with the sum of theirs, under the balance heuristic.
    [[nodiscard]] double seed(double excess, double density, double bidirectional) const {
        return excess / (rates_.traced * density + bidirectional_ * bidirectional);
    }

private:
    template <class AnyPath>
    [[nodiscard]] double gainOf(const AnyPath& path, double ceiling) const {
        const double most = plan_->mostReuseGain(ceiling);
        if (most == 1 || path.length() == 2 || !countsNeighbours(path.point(1), path.point(2))) {
            return most;
        }
        return reuseGain(most, plan_->neighbours(path.cameraPdf(1)), path.cameraPdf(2));
    }

    const RoundPlan* plan_ = nullptr;
    size_t cell_ = 0;
    PixelRates rates_;
    double brightness_ = 0, limit_ = 0, bidirectional_ = 0;
};

/// `Densities::leastWeight` for the path tracer's hit and light sample alone.
template <class AnyPath> double leastWeight(const AnyPath& path, double emitted) {
    if (path.length() <= 2) return 0;
    const LightDensities densities = path.lightDensities();
    return kRouletteThreshold * emitted * densities.scattering / densities.sum;
}

/// The densities of a path that any technique made. `path` is set from the next three.
Densities densitiesOf(const PathDensities& photons, const Lights& lights, const Path& path,
                      const Subpath& camera, const Subpath& light, const Connection& connection,
                      PixelRates rates);
/// The same for the path that the path tracer has just found.
inline Densities densitiesOf(const PathDensities& photons, const Lights& lights,
                             const PathTracer& path, const Connection& connection,
                             PixelRates rates) {
    if (PathDensities::hasPhotons(path.camera(), path.light(), connection)) {
        return photons.of(path.camera(), path.light(), connection, rates);
    }
    const double both = 1 + path.otherTechnique();
    return {.traced = both, .own = both, .leastWeight = leastWeight(path, path.emitted(lights))};
}

} // namespace rjmlt
