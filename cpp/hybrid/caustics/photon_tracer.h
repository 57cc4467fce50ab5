// Traces photon paths: light subpaths that go on from each bounce as far as it is narrow.
#pragma once

#include "hybrid/densities.h"
#include "sampling/sobol.h"

namespace rjmlt {

/// The random numbers of a photon path. Those of one `seed` are stratified over their indices.
class PhotonNumbers {
public:
    PhotonNumbers(uint64_t seed, uint32_t index)
        : sobol_(seed, index), own_(streamSeed(seed, index)), rng_(own_) {}

    /// The subpath's next block.
    const Block& next() {
        if (count_ > 0) block_.draw(rng_, true);
        if (count_++ < kStratifiedBlocks) block_.set({sobol_.next(), sobol_.next2()});
        return block_;
    }
    /// The lens point for a connection from the subpath when it has `size` vertices.
    [[nodiscard]] Numbers lens(int size) const {
        Rng rng(streamSeed(own_, size));
        return freshNumbers(rng);
    }

private:
    static constexpr int kStratifiedBlocks = 3;

    PaddedSobol sobol_;
    uint64_t own_;
    Rng rng_;
    Block block_;
    int count_ = 0;
};

class PhotonTracer {
public:
    /// `view` has direct light sampling, whose density is part of the weights.
    PhotonTracer(const View& view, const PhotonCounts& counts, uint64_t seed)
        : view_(view), walker_(view_), densities_(view_, counts), seed_(seed) {}
    PhotonTracer(const PhotonTracer&) = delete;
    PhotonTracer& operator=(const PhotonTracer&) = delete;
    ~PhotonTracer() = default;

    /// Calls `arrive(subpath, its sums)` at each vertex that holds a photon.
    template <class Arrive> void trace(uint32_t index, Arrive&& arrive) {
        index_ = index;
        PhotonNumbers numbers(seed_, index);
        if (!walker_.start(light_, numbers.next().numbers()) ||
            !walker_.extend(light_, numbers.next())) {
            return;
        }
        DensitySums sums = densities_.leaving(light_);
        while (walker_.extend(light_, numbers.next(), photonRoulette())) {
            sums.add(densities_.lightBounce(light_, light_.size() - 2), densities_.counts());
            if (light_.last().point.connectable()) {
                arrive(std::as_const(light_), std::as_const(sums));
            }
        }
    }

    /// From within `arrive`: connects the photon to the lens. False if the camera cannot see it.
    bool connectToLens(Connection& out) {
        walker_.start(lens_, view_.camera.pinhole()
                                 ? Numbers{}
                                 : PhotonNumbers(seed_, index_).lens(light_.size()));
        return walker_.connect(lens_, light_, {light_.size(), 1}, out);
    }
    /// The camera subpath of that connection.
    [[nodiscard]] const Subpath& lens() const { return lens_; }
    [[nodiscard]] const PathDensities& densities() const { return densities_; }

    /// How the path with this index leaves its light. No ray is cast.
    EmissionSample emission(uint32_t index, double weight) {
        PhotonNumbers numbers(seed_, index);
        if (!walker_.start(light_, numbers.next().numbers())) return {};
        const Vec2 u = numbers.next().numbers().u;
        const Point& point = light_[0].point;
        const EmissionGuide* guide = view_.emissionGuide;
        return {weight, point.light, guide != nullptr ? guide->rayWarp(point).sample(u) : u};
    }

    [[nodiscard]] uint64_t rays() const { return walker_.rays(); }

private:
    View view_;
    Walker walker_;
    PathDensities densities_;
    uint64_t seed_;
    uint32_t index_ = 0;
    Subpath light_{Transport::Importance}, lens_{Transport::Radiance};
};

/// Proposes rays for an `EmissionGuide` before any photon has shown where light matters. They go
/// from a light straight at vertices of `camera`: at its first wide bounce, and at the last of the
/// narrow ones that follow it, such as the pane of a window.
void proposeEmission(const Scene& scene, const Subpath& camera, Rng& rng,
                     std::vector<EmissionSample>& out);

} // namespace rjmlt
