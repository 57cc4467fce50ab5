// Traces the camera rays of nearby samples as packets, which halves the cost of a first vertex.
#pragma once

#include <vector>

#include "paths/pixel_sample.h"
#include "paths/walker.h"

namespace rjmlt {

/// Serves one thread.
class CameraPackets {
public:
    /// Calls `walk(i, sample)` with `sampleAt(i)`, for each i below `count` in order. Its first use
    /// of `walker` must be that sample's camera subpath.
    template <class SampleAt, class Walk>
    void run(Walker& walker, size_t count, SampleAt&& sampleAt, Walk&& walk) {
        const Camera& camera = walker.view().camera;
        for (size_t first = 0; first < count; first += packet_.width()) {
            samples_.clear();
            for (size_t i = first; i < std::min(first + packet_.width(), count); ++i) {
                samples_.push_back(sampleAt(i));
            }
            const bool together = camera.plain() && camera.pinhole();
            if (together) trace(walker.view());
            for (size_t ray = 0; ray < samples_.size(); ++ray) {
                if (together) packet_.read(ray, hit_);
                walker.supplyHit(together ? &hit_ : nullptr);
                walk(first + ray, samples_[ray]);
            }
        }
        walker.supplyHit(nullptr);
    }

private:
    void trace(const View& view) {
        view.camera.samplePoint({}, lens_);
        for (size_t ray = 0; ray < samples_.size(); ++ray) {
            double pdf = 0;
            const Vec3 w = view.camera.sampleDirection(lens_, samples_[ray].film(), pdf);
            for (int axis = 0; axis < 3; ++axis) {
                const auto field = static_cast<size_t>(axis);
                packet_[embree::Origin + field][ray] = static_cast<float>(lens_.p[axis]);
                packet_[embree::Direction + field][ray] = static_cast<float>(w[axis]);
            }
            packet_[embree::Far][ray] = std::numeric_limits<float>::infinity();
        }
        view.scene->geometry.intersect(packet_, samples_.size());
    }

    embree::RayPacket packet_;
    embree::RayHit hit_{};
    Point lens_;
    std::vector<PixelSample> samples_;
};

} // namespace rjmlt
