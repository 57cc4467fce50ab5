#include "media/voxel_grid.h"

#include <algorithm>
#include <limits>

namespace rjmlt {
namespace {

/// A polynomial's coefficients, the constant first.
template <size_t Terms> using Polynomial = std::array<double, Terms>;

/// Interpolates from `a` to `b` with the weight `start + slope * t`.
template <size_t Terms>
Polynomial<Terms + 1> interpolate(const Polynomial<Terms>& a, const Polynomial<Terms>& b,
                                  double start, double slope) {
    Polynomial<Terms + 1> out{};
#pragma GCC unroll 4
    for (size_t i = 0; i < Terms; ++i) {
        const double difference = b[i] - a[i];
        out[i] += a[i] + difference * start;
        out[i + 1] = difference * slope;
    }
    return out;
}

/// The trilinear interpolant of a cell along `start + slope * t`, measured from its least corner.
inline Polynomial<4> cubicAlong(const float* corner, const std::array<ptrdiff_t, 3>& stride,
                                const Vec3& start, const Vec3& slope) {
    const auto edge = [&](const float* p) {
        return interpolate<1>({p[0]}, {p[stride[0]]}, start.x, slope.x);
    };
    const auto face = [&](const float* p) {
        return interpolate(edge(p), edge(p + stride[1]), start.y, slope.y);
    };
    return interpolate(face(corner), face(corner + stride[2]), start.z, slope.z);
}

/// The integral from 0 to `t`. The cubic is not negative, except by rounding.
double integralOf(const Polynomial<4>& c, double t) {
    return std::max(t * (c[0] + t * (c[1] * 0.5 + t * (c[2] * (1.0 / 3) + t * c[3] * 0.25))), 0.0);
}

/// Solves `integralOf(c, t) == target` by Newton's method, safeguarded by bisection. `whole` is the
/// integral up to `length`, and is greater than `target`.
double solveIntegral(const Polynomial<4>& c, double target, double length, double whole) {
    constexpr int kMostSteps = 64;
    double low = 0, high = length, t = length * (target / whole);
    for (int i = 0; i < kMostSteps; ++i) {
        const double excess = integralOf(c, t) - target;
        if (std::abs(excess) <= 1e-14 * whole) break;
        (excess > 0 ? high : low) = t;
        const double newton = t - excess / (c[0] + t * (c[1] + t * (c[2] + t * c[3])));
        t = newton > low && newton < high ? newton : (low + high) / 2;
    }
    return t;
}

/// The integer below `x`, kept between `low` and `high`. NaN gives `low`.
int floorWithin(double x, int low, int high) {
    return x > low ? static_cast<int>(std::min<double>(x, high)) : low;
}

/// The distances between which a ray is in a box.
std::array<double, 2> clip(const Box& box, const Vec3& origin, const Vec3& direction) {
    double enter = 0, exit = std::numeric_limits<double>::infinity();
    for (int axis = 0; axis < 3; ++axis) {
        const double low = box.low[axis] - origin[axis], high = box.high[axis] - origin[axis];
        if (direction[axis] == 0) {
            if (low > 0 || high < 0) return {};
            continue;
        }
        const double a = low / direction[axis], b = high / direction[axis];
        enter = std::max(enter, std::min(a, b));
        exit = std::min(exit, std::max(a, b));
    }
    return {enter, exit};
}

} // namespace

/// Visits the cells along a ray in index space. Its parameter is the distance in world space.
class VoxelGrid::Traversal {
public:
    Traversal(const Index& cells, const Vec3& origin, const Vec3& direction, double start,
              double end)
        : cells_(cells), origin_(origin), direction_(direction), t_(start), end_(end) {
        for (size_t axis = 0; axis < 3; ++axis) {
            const double slope = direction[static_cast<int>(axis)];
            step_[axis] = slope < 0 ? -1 : 1;
            inverse_[axis] = 1 / slope;
            enter(axis, floorWithin(coordinate(axis), 0, cells[axis] - 1));
        }
    }

    [[nodiscard]] bool done() const { return !(t_ < end_); }
    [[nodiscard]] const Index& cell() const { return cell_; }
    [[nodiscard]] const Vec3& direction() const { return direction_; }
    /// The distance at which the ray enters the cell.
    [[nodiscard]] double distance() const { return t_; }
    /// The point at which it does, from the cell's least corner.
    [[nodiscard]] Vec3 local() const {
        return origin_ + direction_ * t_ - Vec3(cell_[0], cell_[1], cell_[2]);
    }
    /// The length of the ray in the cell.
    [[nodiscard]] double length() const {
        return std::max(std::min({exits_[0], exits_[1], exits_[2], end_}) - t_, 0.0);
    }

    void nextCell() {
        const size_t axis = least(exits_);
        t_ = std::max(t_, exits_[axis]);
        enter(axis, cell_[axis] + step_[axis]);
    }

    void nextBrick() {
        Index first, last, farthest;
        std::array<double, 3> exits{};
        for (size_t axis = 0; axis < 3; ++axis) {
            first[axis] = cell_[axis] / kBrickSide * kBrickSide;
            last[axis] = std::min(first[axis] + kBrickSide, cells_[axis]) - 1;
            farthest[axis] = step_[axis] > 0 ? last[axis] : first[axis];
            exits[axis] = exitOf(axis, farthest[axis]);
        }
        const size_t crossed = least(exits);
        t_ = std::max(t_, exits[crossed]);
        for (size_t axis = 0; axis < 3; ++axis) {
            enter(axis, axis == crossed ? farthest[axis] + step_[axis]
                                        : floorWithin(coordinate(axis), first[axis], last[axis]));
        }
    }

private:
    static size_t least(const std::array<double, 3>& x) {
        const size_t first = x[1] < x[0] ? 1 : 0;
        return x[2] < x[first] ? 2 : first;
    }
    [[nodiscard]] double coordinate(size_t axis) const {
        return origin_[static_cast<int>(axis)] + direction_[static_cast<int>(axis)] * t_;
    }
    /// The distance at which the ray leaves the layer of cells with this index.
    [[nodiscard]] double exitOf(size_t axis, int index) const {
        if (std::isinf(inverse_[axis])) return std::numeric_limits<double>::infinity();
        const int face = step_[axis] > 0 ? index + 1 : index;
        return (face - origin_[static_cast<int>(axis)]) * inverse_[axis];
    }
    void enter(size_t axis, int index) {
        if (index < 0 || index >= cells_[axis]) end_ = t_;
        cell_[axis] = index;
        exits_[axis] = exitOf(axis, index);
    }

    Index cells_, cell_{}, step_{};
    Vec3 origin_, direction_;
    std::array<double, 3> inverse_{}, exits_{};
    double t_, end_;
};

VoxelGrid::VoxelGrid(std::span<const float> values, const Index& size, int channels, bool trilinear,
                     double margin, const Transform& toWorld)
    : values_(values.begin(), values.end()), channels_(channels), trilinear_(trilinear),
      bounds_(Box::around({}, {0.5, 0.5, 0.5}).moved(toWorld)) {
    ptrdiff_t stride = channels;
    for (size_t axis = 0; axis < 3; ++axis) {
        stride_[axis] = stride;
        stride *= size[axis];
        cells_[axis] = trilinear ? size[axis] - 1 : size[axis];
        bricks_[axis] = (cells_[axis] - 1) / kBrickSide + 1;
    }
    const Vec3 inset{margin, margin, margin};
    extent_ = {inset, Vec3(cells_[0], cells_[1], cells_[2]) - inset};
    const Vec3 side = extent_.high - extent_.low;
    const Transform toCube = toWorld.inverse();
    toIndex_ = {toCube.x * side, toCube.y * side, toCube.z * side,
                toCube.translation * side + extent_.center()};
    peak_ = std::ranges::max(values_);
    findFilledBricks();
}

size_t VoxelGrid::brickOf(const Index& cell) const {
    const auto along = [&](size_t axis) { return static_cast<size_t>(cell[axis]) / kBrickSide; };
    return (along(2) * static_cast<size_t>(bricks_[1]) + along(1)) *
               static_cast<size_t>(bricks_[0]) +
           along(0);
}

void VoxelGrid::findFilledBricks() {
    filled_.assign(brickOf({cells_[0] - 1, cells_[1] - 1, cells_[2] - 1}) + 1, 0);
    const int shared = trilinear_ ? 1 : 0; // Neighbouring cells share their corners.
    for (int z = 0; z < cells_[2]; ++z) {
        for (int y = 0; y < cells_[1]; ++y) {
            for (int x = 0; x < cells_[0]; x += kBrickSide) {
                uint8_t& filled = filled_[brickOf({x, y, z})];
                const int count = (std::min(kBrickSide, cells_[0] - x) + shared) * channels_;
                for (int edge = 0; edge < 1 + 3 * shared && filled == 0; ++edge) {
                    const float* row = corner({x, y + edge % 2, z + edge / 2});
                    filled = std::any_of(row, row + count, [](float v) { return v > 0; }) ? 1 : 0;
                }
            }
        }
    }
}

Vec3 VoxelGrid::lookUp(const Vec3& q) const {
    Index cell;
    std::array<double, 3> local{}, value{};
    for (size_t axis = 0; axis < 3; ++axis) {
        const int i = static_cast<int>(axis);
        const double x = std::clamp(q[i], extent_.low[i], extent_.high[i]);
        cell[axis] = floorWithin(x, 0, cells_[axis] - 1);
        local[axis] = x - cell[axis];
    }
    for (int c = 0; c < channels_; ++c) {
        const float* first = corner(cell) + c;
        value[static_cast<size_t>(c)] =
            trilinear_
                ? std::max(cubicAlong(first, stride_, {local[0], local[1], local[2]}, {})[0], 0.0)
                : *first;
    }
    return channels_ == 1 ? Vec3{value[0], value[0], value[0]} : Vec3{value[0], value[1], value[2]};
}

Vec3 VoxelGrid::at(const Vec3& p) const {
    const Vec3 q = toIndex_.point(p);
    return extent_.overlaps({q, q}) ? lookUp(q) : Vec3{};
}

std::array<double, 2> VoxelGrid::overlap(const Vec3& origin, const Vec3& w) const {
    return clip(extent_, toIndex_.point(origin), toIndex_.vector(w));
}

template <size_t Channels, bool Trilinear>
[[gnu::flatten]] VoxelGrid::Stretch VoxelGrid::integrate(Traversal& ray, double distance,
                                                         size_t channel, double limit) const {
    std::array<double, Channels> sums{};
    while (!ray.done()) {
        if (filled_[brickOf(ray.cell())] == 0) {
            ray.nextBrick();
            continue;
        }
        const float* values = corner(ray.cell());
        std::array<Polynomial<4>, Channels> cubics;
        for (size_t c = 0; c < Channels; ++c) {
            cubics[c] = Trilinear ? cubicAlong(values + c, stride_, ray.local(), ray.direction())
                                  : Polynomial<4>{values[c], 0, 0, 0};
        }
        const auto upTo = [&](size_t c, double t) {
            return Trilinear ? integralOf(cubics[c], t) : cubics[c][0] * t;
        };
        const double length = ray.length(), whole = upTo(channel, length);
        const double left = std::max(limit - sums[channel], 0.0);
        if (left < whole) {
            const double t = solveIntegral(cubics[channel], left, length, whole);
            for (size_t c = 0; c < Channels; ++c) sums[c] += upTo(c, t);
            distance = ray.distance() + t;
            break;
        }
        for (size_t c = 0; c < Channels; ++c) sums[c] += c == channel ? whole : upTo(c, length);
        ray.nextCell();
    }
    return {{sums.front(), sums[Channels / 2], sums.back()}, distance};
}

VoxelGrid::Stretch VoxelGrid::track(const Vec3& origin, const Vec3& w, double distance, int channel,
                                    double limit) const {
    const Vec3 start = toIndex_.point(origin), direction = toIndex_.vector(w);
    const auto [enter, exit] = clip(extent_, start, direction);
    const double end = std::min(exit, distance);
    if (!(enter < end)) return {{}, distance};
    Traversal ray(cells_, start, direction, enter, end);
    if (channels_ == 1) {
        return trilinear_ ? integrate<1, true>(ray, distance, 0, limit)
                          : integrate<1, false>(ray, distance, 0, limit);
    }
    const auto c = static_cast<size_t>(channel);
    return trilinear_ ? integrate<3, true>(ray, distance, c, limit)
                      : integrate<3, false>(ray, distance, c, limit);
}

} // namespace rjmlt
