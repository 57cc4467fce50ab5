// Shadow rays from one point to many that lie close together, traced as packets.
#pragma once

#include <limits>
#include <utility>

#include "math/lanes.h"
#include "scene/geometry.h"

namespace rjmlt {

/// Holds up to `Size` points, on surfaces or in media. Surfaces of any kind block its rays.
template <size_t Size> class ShadowPackets {
public:
    explicit ShadowPackets(const Geometry& geometry) : geometry_(&geometry) {
        packet_.mask.fill(~0U);
    }

    void set(size_t i, const Point& point) {
        positions_.set(i, point.p);
        normals_.set(i, point.onSurface() ? point.normal : Vec3{});
        offsets_[i] = static_cast<float>(point.offset);
        const bool instanced = point.onSurface() && point.instance != nullptr;
        conditions_[i] = instanced ? static_cast<float>(point.instance->condition) : 1;
    }
    [[nodiscard]] Lanes3 positions(size_t first) const { return positions_.load(first); }
    /// Zero in a medium.
    [[nodiscard]] Lanes3 normals(size_t first) const { return normals_.load(first); }
    [[nodiscard]] uint64_t rays() const { return rays_; }

    /// Sets `values` to zero for the points from `first` up to `end` that do not see `from`. It
    /// skips those whose value is zero already, and the point `known`. If `from` is on a surface,
    /// all the points must be on the side of `side`.
    void zeroBlocked(const Point& from, const Vec3& side, size_t first, size_t end, size_t known,
                     LaneArray<Size>& values) {
        const bool distant = from.kind == Point::Kind::Distant;
        const Lanes3 start = broadcast(from.offsetOrigin(side, from.offset));
        const Lanes startError = broadcast(kRayOffset * maxAbs(from.p));
        tFar_ = distant ? std::numeric_limits<float>::infinity() : 1;
        for (size_t i = first; i < end; i += kLanes) {
            const LaneMask wanted = (values.load(i) > 0) & firstLanes(end - i);
            if (bitsOf(wanted) == 0) continue;
            // The ends are offset as those of a single shadow ray are.
            const Lanes3 p = positions(i), normal = normals(i);
            Lanes offset = offsets_.load(i);
            if (!distant) offset = maximum(offset, conditions_.load(i) * startError);
            const Lanes3 lifted =
                p + normal * (dot(normal, distant ? start : start - p) < 0 ? -offset : offset);
            const Lanes3 origin = distant ? lifted : start;
            const Lanes3 direction = distant ? start : lifted - start;
            forEachLane(wanted, [&](size_t lane) {
                if (i + lane == known) return;
                add(origin, direction, lane, i + lane);
                if (count_ == embree::RayPacket::kSize) trace(values);
            });
        }
        if (count_ > 0) trace(values);
    }

private:
    void add(const Lanes3& origin, const Lanes3& direction, size_t lane, size_t point) {
        const auto copy = [&](const Lanes3& from, auto& to) {
            to[0][count_] = from.x[lane];
            to[1][count_] = from.y[lane];
            to[2][count_] = from.z[lane];
        };
        copy(origin, packet_.origin);
        copy(direction, packet_.direction);
        packet_.id[count_++] = static_cast<uint32_t>(point);
    }
    void trace(LaneArray<Size>& values) {
        for (size_t i = 0; i < embree::RayPacket::kSize; i += kLanes) {
            const LaneMask valid = firstLanes(count_ - std::min(i, count_));
            const Lanes tFar = broadcast(tFar_);
            std::memcpy(&packet_.valid[i], &valid, sizeof valid);
            std::memcpy(&packet_.tFar[i], &tFar, sizeof tFar);
        }
        geometry_->trace(packet_);
        for (size_t i = 0; i < embree::RayPacket::kSize; i += kLanes) {
            Lanes tFar;
            std::memcpy(&tFar, &packet_.tFar[i], sizeof tFar);
            forEachLane(tFar < 0, [&](size_t lane) { values[packet_.id[i + lane]] = 0; });
        }
        rays_ += std::exchange(count_, 0);
    }

    embree::RayPacket packet_{};
    const Geometry* geometry_;
    LaneArray3<Size> positions_, normals_;
    LaneArray<Size> offsets_, conditions_;
    size_t count_ = 0;
    uint64_t rays_ = 0;
    float tFar_ = 0;
};

} // namespace rjmlt
