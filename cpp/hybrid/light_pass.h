// The first stage of a round of `rjmlt+`: the samples that start on the lights.
#pragma once

#include "hybrid/caustics/photon_tracer.h"
#include "hybrid/unit_output.h"
#include "paths/bidirectional.h"
#include "paths/wavefront.h"

namespace rjmlt {

/// A photon path's index, weighted by the relative light that it brought to the image.
struct UsefulPhoton {
    double weight = 0;
    uint32_t path = 0;
};

/// One thread's work on that stage.
class LightPass {
public:
    static constexpr uint64_t kBidirectionalPerUnit = 64, kPhotonPathsPerUnit = 1024;

    static size_t bidirectionalUnits(const RoundPlan& plan) {
        return (plan.chains.bidirectionalSamples + kBidirectionalPerUnit - 1) /
               kBidirectionalPerUnit;
    }
    static size_t units(const RoundPlan& plan) {
        return bidirectionalUnits(plan) +
               (plan.caustics.photonPaths + kPhotonPathsPerUnit - 1) / kPhotonPathsPerUnit;
    }

    LightPass(const View& view, const RoundPlan& plan, uint64_t seed)
        : view_(plan.view(view)), walker_(view_), plan_(&plan), seed_(seed),
          photons_(view_, plan.photonCounts(view.camera), plan.photonSeed(seed)), wavefront_(view) {
    }

    UnitOutput run(size_t unit);

private:
    /// Bidirectional samples anywhere on the film. They add no light themselves, but find the chain
    /// seeds that the other techniques cannot.
    void findSeeds(uint64_t first, uint64_t end);
    void addBidirectional(const Connection& connection, uint64_t sample);
    /// Stores photons, and connects those that the camera sees to the lens.
    void tracePhotons(uint64_t first, uint64_t end);
    /// Returns whether to connect it to the lens.
    bool addPhoton(const PhotonPath& path);
    void addLightTraced(const PhotonPath& photon);
    /// Completes and keeps a seed that adds `light` as a splat. Returns its weight.
    double addSeed(ChainSeed seed, Rgb light, double brightness);

    View view_;
    Walker walker_;
    const RoundPlan* plan_;
    uint64_t seed_;
    BidirectionalSample paths_;
    Path path_;
    PhotonTracer photons_;
    Wavefront<PhotonPath> wavefront_;
    std::vector<UsefulPhoton> useful_;
    UnitOutput out_;
};

/// Thins a unit's `useful` photons and emission samples to a few, and adds the former to the
/// latter.
void thinEmission(std::vector<UsefulPhoton>& useful, PhotonTracer& photons, Rng& rng,
                  UnitOutput& out);

/// How a path leaves its light, along `w`.
template <class AnyPath>
EmissionSample emissionOf(const Lights& lights, const AnyPath& path, const Vec3& w, double weight) {
    const int last = path.length();
    return EmissionSample::of(lights, path.point(last), w, path.point(last - 1).p, weight);
}

} // namespace rjmlt
