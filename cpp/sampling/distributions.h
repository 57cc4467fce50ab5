// Discrete and tabulated distributions, by inversion of their CDFs: unlike an alias table, it keeps
// a small step small.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <span>
#include <vector>

#include "math/random.h"
#include "math/require.h"
#include "sampling/warps.h"

namespace rjmlt {

/// A choice between two options. What is left of the number is stretched back over [0, 1).
struct Coin {
    double first; ///< The probability of the first option.

    /// Whether `u` picks the first option.
    bool sample(double& u) const {
        const bool picked = u < first;
        u = unitInterval(picked ? u / first : (u - first) / (1 - first));
        return picked;
    }
    [[nodiscard]] double invert(bool picked, double rest) const {
        return picked ? std::min(rest * first, first * kBelowOne)
                      : unitInterval(first + rest * (1 - first));
    }
};

/// The paper's mixture rule: whether the first of two parts made a sample, by its share of the
/// density.
inline bool firstByShare(double first, double second, Rng& rng) {
    return rng.uniform() * (first + second) < first;
}

class Discrete {
public:
    struct Choice {
        size_t index;
        double rest; ///< The place inside the option's interval, uniform on [0, 1).
    };

    Discrete() = default;
    /// Weights that are all zero give the uniform distribution.
    explicit Discrete(std::span<const double> weights) : cdf_(weights.size() + 1) {
        require(!weights.empty(), "a distribution needs at least one weight");
        for (size_t i = 0; i < weights.size(); ++i) {
            require(weights[i] >= 0, "a weight is negative or not a number");
            cdf_[i + 1] = cdf_[i] + weights[i];
        }
        total_ = cdf_.back();
        require(std::isfinite(total_), "the weights do not have a finite sum");
        for (size_t i = 0; i < cdf_.size(); ++i) {
            cdf_[i] = total_ > 0 ? cdf_[i] / total_
                                 : static_cast<double>(i) / static_cast<double>(size());
        }
        if (size() < kFewestGuided) return;
        guide_.resize(std::bit_floor(size() / 4) + 1);
        for (size_t i = 0, index = 0; i < guide_.size(); ++i) {
            const double u = static_cast<double>(i) / static_cast<double>(guide_.size() - 1);
            while (index + 1 < size() && cdf_[index + 1] <= u) ++index;
            guide_[i] = static_cast<uint32_t>(index);
        }
    }

    [[nodiscard]] size_t size() const { return cdf_.size() - 1; }
    [[nodiscard]] double total() const { return total_; }

    [[nodiscard]] Choice sample(double u) const {
        size_t index = 0, count = size();
        if (!guide_.empty()) {
            const auto slot =
                static_cast<size_t>(unitInterval(u) * static_cast<double>(guide_.size() - 1));
            index = guide_[slot];
            count = guide_[slot + 1] + 1 - index;
        }
        for (; count > 1; count -= count / 2) {
            index += cdf_[index + count / 2] <= u ? count / 2 : 0;
        }
        return {index, unitInterval((u - cdf_[index]) / pdf(index))};
    }
    [[nodiscard]] double pdf(size_t index) const { return cdf_[index + 1] - cdf_[index]; }
    [[nodiscard]] double invert(Choice choice) const {
        const double low = cdf_[choice.index], high = cdf_[choice.index + 1];
        return unitInterval(std::min(low + choice.rest * (high - low), high * kBelowOne));
    }

private:
    static constexpr size_t kFewestGuided = 64;

    std::vector<double> cdf_;
    /// The options that evenly spaced numbers pick (Chen and Asau 1974). A search starts between
    /// two of them, and so reads few cache lines of a long table.
    std::vector<uint32_t> guide_;
    double total_ = 0;
};

/// A piecewise-constant density on the unit square: y picks a row, x a place in it.
class Tabulated {
public:
    Tabulated() = default;
    Tabulated(std::span<const double> weights, size_t width) {
        require(width > 0 && weights.size() % width == 0, "a table must be rectangular");
        std::vector<double> totals;
        for (size_t start = 0; start < weights.size(); start += width) {
            totals.push_back(rows_.emplace_back(weights.subspan(start, width)).total());
        }
        row_ = Discrete(totals);
        size_ = {static_cast<double>(width), static_cast<double>(rows_.size())};
    }

    /// The numbers of columns and rows.
    [[nodiscard]] Vec2 size() const { return size_; }
    [[nodiscard]] double mean() const { return row_.total() / (size_.x * size_.y); }

    [[nodiscard]] Vec2 sample(Vec2 u) const {
        const Discrete::Choice y = row_.sample(u.y);
        const Discrete::Choice x = rows_[y.index].sample(u.x);
        return {place(x, size_.x), place(y, size_.y)};
    }
    [[nodiscard]] double pdf(Vec2 p) const {
        const size_t y = cell(p.y, size_.y).index;
        return row_.pdf(y) * rows_[y].pdf(cell(p.x, size_.x).index) * size_.x * size_.y;
    }
    [[nodiscard]] Vec2 invert(Vec2 p) const {
        const Discrete::Choice y = cell(p.y, size_.y);
        return {rows_[y.index].invert(cell(p.x, size_.x)), row_.invert(y)};
    }

private:
    /// Stays clear of the cell's edges, so that rounding cannot carry it into a neighbour.
    static double place(Discrete::Choice choice, double count) {
        return (static_cast<double>(choice.index) + std::clamp(choice.rest, 1e-10, 1 - 1e-10)) /
               count;
    }
    static Discrete::Choice cell(double x, double count) {
        const double index = std::min(std::floor(unitInterval(x) * count), count - 1);
        return {static_cast<size_t>(index), unitInterval(x * count - index)};
    }

    Discrete row_;
    std::vector<Discrete> rows_;
    Vec2 size_;
};

static_assert(Warp<Tabulated>);

} // namespace rjmlt
