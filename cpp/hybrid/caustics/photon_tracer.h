// Traces caustic photons: light subpaths that follow specular bounces, and end at any other.
#pragma once

#include "paths/walker.h"
#include "hybrid/caustics/caustics.h"
#include "sampling/sobol.h"

namespace rjmlt {

class PhotonTracer {
public:
    /// The paths of one `seed` are stratified over their indices.
    PhotonTracer(const View& view, const CausticShares& caustics, uint64_t seed)
        : view_(view), walker_(view_), caustics_(caustics), seed_(seed) {
        view_.directLightSampling = false; // Photons need no MIS weights.
    }
    PhotonTracer(const PhotonTracer&) = delete;
    PhotonTracer& operator=(const PhotonTracer&) = delete;
    ~PhotonTracer() = default;

    /// Calls `arrive(subpath)` at each vertex that can be the receiver of a caustic.
    template <class Arrive> void trace(uint32_t index, Arrive&& arrive) {
        PaddedSobol sobol(seed_, index);
        rng_ = Rng(streamSeed(seed_, index));
        if (!start(sobol)) return;
        Block block;
        for (;;) {
            block.draw(rng_, true);
            if (light_.size() <= kStratifiedBlocks) block.set({sobol.next(), sobol.next2()});
            if (!walker_.extendOrStop(light_, block, 1, Walker::Lobes::Specular)) return;
            const Vertex& vertex = light_.last();
            if (light_.size() > 2 && vertex.point.connectable() && !vertex.nearlySpecular()) {
                arrive(light_);
            }
        }
    }

    /// From within `arrive`: connects the photon to the lens. False if the camera cannot see it.
    bool connectToLens(Connection& out) {
        walker_.start(lens_, freshNumbers(rng_));
        return walker_.connect(lens_, light_, {light_.size(), 1}, out);
    }

    /// How the path with this index leaves its light. No ray is cast.
    EmissionSample emission(uint32_t index, double weight) {
        PaddedSobol sobol(seed_, index);
        if (!start(sobol)) return {};
        const Numbers numbers{sobol.next(), sobol.next2()};
        const Point& point = light_[0].point;
        const EmissionGuide* guide = view_.emissionGuide;
        return {weight, point.light,
                guide != nullptr ? guide->rayWarp(point).sample(numbers.u) : numbers.u,
                EmissionSample::kUnbounded};
    }

    [[nodiscard]] uint64_t rays() const { return walker_.rays(); }

private:
    static constexpr int kStratifiedBlocks = 2;

    bool start(PaddedSobol& sobol) {
        if (!walker_.start(light_, {sobol.next(), sobol.next2()})) return false;
        const Point& point = light_[0].point;
        const Lights& lights = walker_.lights();
        return caustics_.emitsPhotons(lights, point, lights.source(point).color.mean());
    }

    View view_;
    Walker walker_;
    CausticShares caustics_;
    uint64_t seed_;
    Rng rng_{0};
    Subpath light_{Transport::Importance}, lens_{Transport::Radiance};
};

/// Proposes rays for an `EmissionGuide` before any photon has shown where light matters. Each goes
/// from a light straight at a vertex of `camera`: at its first diffuse vertex, and at the last of
/// the specular vertices that follow a diffuse one, such as the pane of a window.
void proposeEmission(const Scene& scene, const CausticShares& caustics, const Subpath& camera,
                     Rng& rng, std::vector<EmissionSample>& out);

} // namespace rjmlt
