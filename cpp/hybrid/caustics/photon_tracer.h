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
    /// The one that was asked for last.
    [[nodiscard]] const Block& block() const { return block_; }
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

/// One photon path, which pauses at each vertex for its rays. `PhotonTracer` advances it.
class PhotonPath {
public:
    [[nodiscard]] uint32_t index() const { return index_; }
    [[nodiscard]] const Subpath& light() const { return light_; }
    [[nodiscard]] const DensitySums& sums() const { return sums_; }
    /// The connection of the last photon to the lens, and its camera subpath.
    [[nodiscard]] const Connection& connection() const { return connection_; }
    [[nodiscard]] const Subpath& lens() const { return lens_; }

    void prefetch() const { light_.prefetch(); }
    BatchRay* bounce() { return steps_ ? &step_.ray : nullptr; }
    BatchRay* shadow() { return connects_ ? &shadow_.ray : nullptr; }

private:
    friend class PhotonTracer;

    uint32_t index_ = 0;
    bool steps_ = false, connects_ = false; ///< Whether it waits for `step_`, and for `shadow_`.
    Subpath light_{Transport::Importance}, lens_{Transport::Radiance};
    Deferred<OpenStep> step_;
    Deferred<OpenConnection> shadow_;
    PhotonNumbers numbers_{0, 0};
    DensitySums sums_;
    Connection connection_;
};

class PhotonTracer {
public:
    /// `view` has direct light sampling, whose density is part of the weights.
    PhotonTracer(const View& view, const PhotonCounts& counts, uint64_t seed)
        : view_(view), walker_(view_), densities_(view_, counts), seed_(seed) {}
    PhotonTracer(const PhotonTracer&) = delete;
    PhotonTracer& operator=(const PhotonTracer&) = delete;
    ~PhotonTracer() = default;

    /// Starts the path with this index, and returns whether it waits for a ray.
    bool start(PhotonPath& path, uint32_t index) {
        PhotonNumbers& numbers = path.numbers_ = {seed_, index};
        path.index_ = index;
        path.connects_ = false;
        path.steps_ = walker_.start(path.light_, numbers.next().numbers()) &&
                      walker_.beginStep(path.light_, numbers.next(), 1, {}, path.step_);
        return path.steps_;
    }

    /// Goes on to the next vertex, and returns whether the path waits again. It calls `arrive()` at
    /// each vertex that holds a photon. If that returns true and the camera sees the photon, it
    /// later calls `seen()`.
    template <class Arrive, class Seen>
    bool resume(PhotonPath& path, Arrive&& arrive, Seen&& seen) {
        Subpath& light = path.light_;
        PhotonNumbers& numbers = path.numbers_;
        if (std::exchange(path.connects_, false) &&
            walker_.finishConnection(path.lens_, light, path.shadow_, path.connection_)) {
            seen();
        }
        if (!path.steps_ || !walker_.finishStep(light, numbers.block(), path.step_)) return false;
        if (light.size() == 2) {
            path.sums_ = densities_.leaving(light);
        } else {
            path.sums_.add(densities_.lightBounce(light, light.size() - 2), densities_.counts());
            if (light.last().point.connectable() && arrive()) {
                walker_.start(path.lens_,
                              view_.camera.pinhole() ? Numbers{} : numbers.lens(light.size()));
                path.connects_ =
                    walker_.beginConnection(path.lens_, light, path.shadow_, path.connection_);
            }
        }
        path.steps_ = walker_.beginStep(light, numbers.next(), 1, photonRoulette(), path.step_);
        return path.steps_ || path.connects_;
    }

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
    Subpath light_{Transport::Importance}; ///< For `emission`.
};

/// Proposes rays for an `EmissionGuide` before any photon has shown where light matters. They go
/// from a light straight at vertices of `camera`: at its first wide bounce, and at the last of the
/// narrow ones that follow it, such as the pane of a window.
void proposeEmission(const Scene& scene, const Subpath& camera, Rng& rng,
                     std::vector<EmissionSample>& out);

} // namespace rjmlt
