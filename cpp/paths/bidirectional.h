// One sample of bidirectional path tracing: two walks with Russian roulette, connected by every
// technique.
#pragma once

#include "paths/walker.h"

namespace rjmlt {

class BidirectionalSample {
public:
    /// `block(subpath, i)` supplies each block just before it is read. `found(connection)` receives
    /// each path that carries light. With `View::directLightSampling`, `block.lightSample(i)`
    /// supplies the numbers of the light sample for camera vertex i.
    template <class Blocks, class Found> void run(Walker& walker, Blocks&& block, Found&& found) {
        walk(walker, camera_, block);
        walk(walker, light_, block);
        Connection connection;
        for (int t = 1; t <= camera_.size(); ++t) {
            for (int s = t == 1 ? 1 : 0; s <= light_.size(); ++s) {
                if (walker.view().samplesDirectly({s, t})) continue;
                if (walker.connect(camera_, light_, {s, t}, connection)) found(connection);
            }
            if constexpr (requires { block.lightSample(t); }) {
                const Point& receiver = camera_[t - 1].point;
                if (walker.view().samplesDirectly({1, t}) && receiver.connectable() &&
                    walker.startDirect(direct_, receiver, block.lightSample(t - 1)) &&
                    walker.connect(camera_, direct_, {1, t}, connection)) {
                    found(connection);
                }
            }
        }
    }

    /// The subpaths of the connection that `found` is given.
    [[nodiscard]] const Subpath& camera() const { return camera_; }
    [[nodiscard]] const Subpath& light(const View& view, Technique technique) const {
        return view.samplesDirectly(technique) ? direct_ : light_;
    }

    template <class Blocks> static void walk(Walker& walker, Subpath& path, Blocks&& block) {
        if (!walker.start(path, block(path, 0).numbers())) return;
        while (walker.extendOrStop(path, block(path, path.size()))) {}
    }

private:
    Subpath camera_{Transport::Radiance}, light_{Transport::Importance};
    Subpath direct_{Transport::Importance};
};

/// Independent blocks of random numbers that a seed reproduces, in one stream for each subpath.
class SeededBlocks {
public:
    explicit SeededBlocks(uint64_t seed)
        : seed_(seed), camera_(streamSeed(seed, 0)), light_(streamSeed(seed, 1)) {}

    const Block& next(Transport transport) {
        block_.draw(transport == Transport::Radiance ? camera_ : light_, true);
        return block_;
    }
    const Block& operator()(const Subpath& path, int) { return next(path.transport()); }
    [[nodiscard]] Numbers lightSample(int i) const {
        Rng rng(streamSeed(seed_, 2, i));
        return freshNumbers(rng);
    }

private:
    Block block_;
    uint64_t seed_;
    Rng camera_, light_;
};

} // namespace rjmlt
