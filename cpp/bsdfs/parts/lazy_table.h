// Tables of functions of a direction, such as a lobe's albedo, over a grid of material parameters.
// A node of the grid is computed when it is first read, so a scene pays only for those that it
// uses.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "math/float4.h"
#include "math/vector.h"

namespace rjmlt {

/// A function of a direction, known at a scattering event's two directions and by its means over
/// six bands of the hemisphere. Arithmetic works on all eight, so one formula gives both the values
/// of a product of such functions and, nearly, its mean.
class Profile {
public:
    static constexpr size_t kBands = 6;
    /// The square roots of the cosines at which the bands meet.
    static constexpr std::array<float, kBands + 1> kEdges{0, 0.3F, 0.42F, 0.55F, 0.7F, 0.87F, 1};

    Profile() = default;
    Profile(float wi, float wo, const std::array<float, kBands>& bands)
        : low_{wi, wo, bands[0], bands[1]}, high_{bands[2], bands[3], bands[4], bands[5]} {}

    /// The value at wi for 0, and at wo for 1.
    double operator[](int end) const { return low_[end]; }
    [[nodiscard]] double least() const { return std::min(low_[0], low_[1]); }
    [[nodiscard]] double greatest() const { return std::max(low_[0], low_[1]); }
    /// The mean over cosine-weighted directions.
    [[nodiscard]] double mean() const {
        constexpr auto kShare = [](size_t band) {
            const auto below = [](float x) { return x * x * x * x; };
            return below(kEdges[band + 1]) - below(kEdges[band]);
        };
        constexpr Float4 kLow{0, 0, kShare(0), kShare(1)};
        constexpr Float4 kHigh{kShare(2), kShare(3), kShare(4), kShare(5)};
        const Float4 sum = low_ * kLow + high_ * kHigh;
        return (sum[0] + sum[1]) + (sum[2] + sum[3]);
    }

    Profile operator+(const Profile& o) const { return {low_ + o.low_, high_ + o.high_}; }
    Profile operator*(const Profile& o) const { return {low_ * o.low_, high_ * o.high_}; }
    Profile operator*(double s) const {
        return {low_ * static_cast<float>(s), high_ * static_cast<float>(s)};
    }
    /// The difference, or zero where that is negative.
    [[nodiscard]] Profile less(const Profile& o) const {
        return {laneMax(low_ - o.low_, Float4{}), laneMax(high_ - o.high_, Float4{})};
    }
    /// One minus the function, or zero where it exceeds one.
    [[nodiscard]] Profile complement() const {
        return {low_ < 1 ? 1 - low_ : Float4{}, high_ < 1 ? 1 - high_ : Float4{}};
    }

private:
    Profile(Float4 low, Float4 high) : low_(low), high_(high) {}

    Float4 low_{}, high_{};
};

/// A place on an axis of evenly spaced nodes.
struct TablePlace {
    size_t below = 0; ///< The node at or below it.
    float beyond = 0; ///< How far it is on the way to the next.

    TablePlace() = default;
    /// The axis spans [0, 1].
    TablePlace(double x, size_t nodes) {
        const double scaled = (x > 0 ? std::min(x, 1.0) : 0) * static_cast<double>(nodes - 1);
        below = std::min(static_cast<size_t>(static_cast<int>(scaled)), nodes - 2);
        beyond = static_cast<float>(scaled - static_cast<double>(below));
    }
};

/// How the columns of a table are spread over directions. Its functions are symmetric about the
/// three coordinate planes.
struct TableLayout {
    static constexpr size_t kSteps = 31, kAzimuths = 7;

    bool anisotropic = false; ///< Whether there is a row of columns for each azimuth.
    /// The cosine of the critical angle, or zero. The columns crowd quadratically towards it, as
    /// they do towards the horizon.
    double critical = 0;
    size_t refinement = 1; ///< Each of the `kSteps` between columns is cut into this many.

    [[nodiscard]] size_t columns() const { return kSteps * refinement + 1; }

    /// The cosine at a place in [0, 1] among the columns.
    [[nodiscard]] double cosineAt(double x) const {
        if (critical == 0) return x * x;
        if (x > kCritical) {
            return critical + (1 - critical) * square((x - kCritical) / (1 - kCritical));
        }
        const double t = x / kCritical;
        return critical * (t < 0.5 ? 2 * t * t : 1 - 2 * square(1 - t));
    }
    /// The inverse of `cosineAt`.
    [[nodiscard]] TablePlace columnOf(double cosine) const {
        if (critical == 0) return {std::sqrt(cosine), columns()};
        if (cosine > critical) {
            return {kCritical + (1 - kCritical) * std::sqrt((cosine - critical) / (1 - critical)),
                    columns()};
        }
        const double t = cosine / critical;
        return {kCritical * (t < 0.5 ? std::sqrt(t / 2) : 1 - std::sqrt((1 - t) / 2)), columns()};
    }

private:
    static constexpr double kCritical = 14.0 / kSteps;
};

/// Where a direction lies in a table.
struct TableDirection {
    TablePlace column, azimuth;

    TableDirection(const Vec3& w, const TableLayout& layout)
        : column(layout.columnOf(std::abs(w.z))) {
        if (!layout.anisotropic) return;
        azimuth = {std::atan2(std::abs(w.y), std::abs(w.x)) * (2 * kInvPi), TableLayout::kAzimuths};
    }
};
using TableDirections = std::array<TableDirection, 2>;

/// `Channels` functions of a direction, interpolated over a grid with `Sizes` nodes on its axes. It
/// may be read by several threads, and is meant to be static: its nodes are never freed.
template <size_t Channels, size_t... Sizes> class LazyTable {
public:
    using Coordinates = std::array<double, sizeof...(Sizes)>; ///< Each in [0, 1].
    using Values = std::array<double, Channels>;

    /// `function(coordinates, w)` gives the `Values` for a direction above the surface, and
    /// `layoutAt(coordinates)` their `TableLayout`.
    template <class Function, class LayoutAt>
    std::array<Profile, Channels> at(const Coordinates& x, const TableDirections& directions,
                                     Function function, LayoutAt layoutAt) {
        std::array<Profile, Channels> sum;
        forEachCorner<0>(x, 0, 1, [&](size_t index, float weight) {
            const Node* node = __atomic_load_n(&nodes_[index], __ATOMIC_ACQUIRE);
            if (node == nullptr) [[unlikely]] {
                node = compute(index, function, layoutAt);
            }
            for (size_t c = 0; c < Channels; ++c) {
                const Curves& curves = (*node)[c];
                sum[c] = sum[c] +
                         Profile(curves.at(directions[0]), curves.at(directions[1]), curves.bands) *
                             weight;
            }
        });
        return sum;
    }
    template <class Function>
    std::array<Profile, Channels> at(const Coordinates& x, const TableDirections& directions,
                                     Function function) {
        return at(x, directions, function, [](const Coordinates&) { return TableLayout{}; });
    }

private:
    static constexpr std::array kSizes{Sizes...};

    struct Curves {
        /// One for each azimuth, or a single one.
        std::vector<std::vector<float>> rows;
        std::array<float, Profile::kBands> bands{};

        [[nodiscard]] float along(size_t row, const TablePlace& column) const {
            const float low = rows[row][column.below];
            return low + (rows[row][column.below + 1] - low) * column.beyond;
        }
        [[nodiscard]] float at(const TableDirection& w) const {
            if (rows.size() == 1) return along(0, w.column);
            const float low = along(w.azimuth.below, w.column);
            return low + (along(w.azimuth.below + 1, w.column) - low) * w.azimuth.beyond;
        }
        /// Averages what `at` gives. With x the root of the cosine, cos d(cos) is 2 x^3 dx.
        void findBands(const TableLayout& layout) {
            constexpr int kSteps = 64;
            for (size_t band = 0; band < bands.size(); ++band) {
                double sum = 0, total = 0;
                for (int i = 0; i < kSteps; ++i) {
                    const double low = Profile::kEdges[band], high = Profile::kEdges[band + 1];
                    const double x = low + (high - low) * (i + 0.5) / kSteps;
                    for (size_t row = 0; row < rows.size(); ++row) {
                        const bool outer = row == 0 || row + 1 == rows.size();
                        const double weight = x * x * x * (outer ? 0.5 : 1);
                        sum += weight * along(row, layout.columnOf(x * x));
                        total += weight;
                    }
                }
                bands[band] = static_cast<float>(sum / total);
            }
        }
    };
    using Node = std::array<Curves, Channels>;

    template <size_t Axis, class Visit>
    static void forEachCorner(const Coordinates& x, size_t index, float weight, Visit&& visit) {
        if constexpr (Axis == kSizes.size()) {
            visit(index, weight);
        } else {
            const TablePlace place(x[Axis], kSizes[Axis]);
            for (size_t step = 0; step < 2; ++step) {
                const float share = step == 0 ? 1 - place.beyond : place.beyond;
                if (share < 1e-6F) continue; // A node's own coordinate may be off by rounding.
                forEachCorner<Axis + 1>(x, index * kSizes[Axis] + place.below + step,
                                        weight * share, visit);
            }
        }
    }

    /// Threads that race compute the same node, and the first one's is kept.
    template <class Function, class LayoutAt>
    [[gnu::noinline]] const Node* compute(size_t index, Function function, LayoutAt layoutAt) {
        Coordinates x{};
        for (size_t axis = x.size(), rest = index; axis-- > 0; rest /= kSizes[axis]) {
            x[axis] =
                static_cast<double>(rest % kSizes[axis]) / static_cast<double>(kSizes[axis] - 1);
        }
        const TableLayout layout = layoutAt(x);
        auto node = std::make_unique<Node>();
        for (size_t row = 0; row < (layout.anisotropic ? TableLayout::kAzimuths : 1); ++row) {
            const double phi = static_cast<double>(row) * kPi / (2 * (TableLayout::kAzimuths - 1));
            for (Curves& curves : *node) curves.rows.emplace_back(layout.columns());
            for (size_t column = 0; column < layout.columns(); ++column) {
                const double cosine =
                    std::max(layout.cosineAt(static_cast<double>(column) /
                                             static_cast<double>(layout.columns() - 1)),
                             1e-4);
                const double sine = safeSqrt(1 - cosine * cosine);
                const Values values =
                    function(x, Vec3{sine * std::cos(phi), sine * std::sin(phi), cosine});
                for (size_t c = 0; c < Channels; ++c) {
                    (*node)[c].rows[row][column] = static_cast<float>(values[c]);
                }
            }
        }
        for (Curves& curves : *node) curves.findBands(layout);
        const Node* kept = nullptr;
        const bool first = __atomic_compare_exchange_n(&nodes_[index], &kept, node.get(), false,
                                                       __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE);
        return first ? node.release() : kept;
    }

    /// Accessed atomically. Clang cannot initialise so many `std::atomic` at compile time.
    std::array<const Node*, (Sizes * ...)> nodes_{};
};

} // namespace rjmlt
