// Shadow rays from one point to many that lie close together, traced as packets.
#pragma once

#include <limits>
#include <utility>

#include "geometry/geometry.h"
#include "math/lanes.h"

namespace rjmlt {

/// Holds up to `Size` points, on surfaces or in media. Surfaces of any kind block its rays.
template <size_t Size> class ShadowPackets {
public:
    explicit ShadowPackets(const Geometry& geometry) : geometry_(&geometry) {}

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
        // The rays share their direction to the sky, or else their origin.
        const size_t common = distant ? embree::Direction : embree::Origin,
                     own = distant ? embree::Origin : embree::Direction;
        fill(common, start.x);
        fill(common + 1, start.y);
        fill(common + 2, start.z);
        float *x = packet_[own], *y = packet_[own + 1], *z = packet_[own + 2];
        const Lanes startError = broadcast(kRayOffset * maxAbs(from.p));
        const Lanes tFar = broadcast(distant ? std::numeric_limits<double>::infinity() : 1);
        size_t count = 0;
        for (size_t i = first; i < end; i += kLanes) {
            const LaneMask wanted = (values.load(i) > 0) & firstLanes(end - i);
            if (bitsOf(wanted) == 0) continue;
            // The ends are offset as those of a single shadow ray are.
            const Lanes3 p = positions(i), normal = normals(i);
            Lanes offset = offsets_.load(i);
            if (!distant) offset = maximum(offset, conditions_.load(i) * startError);
            const Lanes3 lifted =
                p + normal * (dot(normal, distant ? start : start - p) < 0 ? -offset : offset);
            const Lanes3 varying = distant ? lifted : lifted - start;
            forEachLane(wanted, [&](size_t lane) {
                if (i + lane == known) return;
                x[count] = varying.x[lane];
                y[count] = varying.y[lane];
                z[count] = varying.z[lane];
                points_[count++] = i + lane;
                if (count == packet_.width()) trace(std::exchange(count, 0), tFar, values);
            });
        }
        if (count > 0) trace(count, tFar, values);
    }

private:
    void fill(size_t field, Lanes value) {
        for (size_t i = 0; i < packet_.width(); i += kLanes) {
            std::memcpy(packet_[field] + i, &value, sizeof value);
        }
    }
    void trace(size_t count, Lanes tFar, LaneArray<Size>& values) {
        fill(embree::Far, tFar);
        geometry_->occluded(packet_, count);
        for (size_t i = 0; i < count; i += kLanes) {
            std::memcpy(&tFar, packet_[embree::Far] + i, sizeof tFar);
            forEachLane(tFar < 0, [&](size_t lane) { values[points_[i + lane]] = 0; });
        }
        rays_ += count;
    }

    embree::RayPacket packet_;
    std::array<size_t, embree::RayPacket::kMostRays> points_{}; ///< Of the packet's rays.
    const Geometry* geometry_;
    LaneArray3<Size> positions_, normals_;
    LaneArray<Size> offsets_, conditions_;
    uint64_t rays_ = 0;
};

} // namespace rjmlt
