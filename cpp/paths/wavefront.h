// Advances many walks in turn, so that their rays can be traced together (Laine et al. 2013).
#pragma once

#include <deque>
#include <vector>

#include "paths/walker.h"

namespace rjmlt {

/// Serves one thread. A `Walk` is the state of one that waits for its rays: its `bounce()` and its
/// `shadow()`, either of which may be null. Its `prefetch()` starts to load what resuming it reads.
template <class Walk> class Wavefront {
public:
    explicit Wavefront(const View& view) : geometry_(&view.scene->geometry) {
        if (view.wideBvh != nullptr) batch_.emplace(*view.wideBvh);
    }

    /// Calls `start(walk, i)` for each i below `count` in order, and then `resume(walk, i)`
    /// whenever that walk's rays have been traced. Both return whether it waits for more. The order
    /// of all calls depends on the walks alone.
    template <class Start, class Resume> void run(size_t count, Start&& start, Resume&& resume) {
        size_t next = 0;
        const auto restart = [&](Waiting& place) {
            while (next < count) {
                place.index = next++;
                if (start(*place.walk, place.index)) return true;
            }
            return false;
        };
        waiting_.clear();
        for (size_t i = 0; i < kMostWalks && next < count; ++i) {
            if (i == walks_.size()) walks_.emplace_back();
            Waiting place{&walks_[i]};
            if (!restart(place)) break;
            waiting_.push_back(place);
            submit(walks_[i]);
        }
        while (!waiting_.empty()) {
            if (batch_) batch_->trace();
            size_t kept = 0;
            for (size_t i = 0; i < waiting_.size(); ++i) {
                prefetchAhead(i);
                Waiting place = waiting_[i];
                if (!resume(*place.walk, place.index) && !restart(place)) continue;
                waiting_[kept++] = place;
                submit(*place.walk);
            }
            waiting_.resize(kept);
        }
    }

private:
    /// Twice the kernel's rays in flight, as not every walk has a ray of each kind.
    static constexpr size_t kMostWalks = 2 * wide::kRaysInFlight;

    struct Waiting {
        Walk* walk;
        size_t index = 0;
    };

    void submit(Walk& walk) {
        if (!batch_) return;
        if (BatchRay* ray = walk.bounce()) batch_->add(*ray);
        if (BatchRay* ray = walk.shadow()) batch_->addShadow(*ray);
    }

    void prefetchAhead(size_t i) {
        const auto bounce = [&](size_t ahead) {
            return i + ahead < waiting_.size() ? waiting_[i + ahead].walk->bounce() : nullptr;
        };
        if (i + 1 < waiting_.size()) waiting_[i + 1].walk->prefetch();
        if (const BatchRay* ray = bounce(6)) geometry_->prefetchTriangle(*ray);
        if (const BatchRay* ray = bounce(3)) geometry_->prefetchCorners(*ray);
    }

    const Geometry* geometry_;
    std::optional<RayBatch> batch_;
    std::deque<Walk> walks_;
    std::vector<Waiting> waiting_;
};

} // namespace rjmlt
