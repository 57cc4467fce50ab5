// What a round's chains measure for the planning of later rounds. All sums are integers, so that they
// come out the same in any order.
#pragma once

#include <array>
#include <atomic>
#include <vector>

#include "film/pixel_grid.h"
#include "math/archive.h"

namespace rjmlt {

/// Any thread may add to it.
class ChainRecord {
public:
    /// Of the chains that started in one tile.
    struct Costs {
        std::atomic<uint64_t> steps = 0, rays = 0;
        /// For each chain and pixel, the squared number of steps that the chain spent there.
        std::atomic<uint64_t> squares = 0;
    };

    explicit ChainRecord(const PixelGrid& cells)
        : cells_(cells), tiles_(PixelGrid::tiles(cells.raster())), costs_(tiles_.size()),
          steps_(cells.size()) {}

    void addChain(Vec2 start, uint64_t steps, uint64_t rays, double squares) {
        Costs& costs = costs_[tiles_.cellAt(start)];
        costs.steps += steps;
        costs.rays += rays;
        costs.squares += static_cast<uint64_t>(std::fmin(squares, 1e12));
    }
    void addSteps(Vec2 film, double steps) {
        const auto fixed = static_cast<uint64_t>(std::llrint(std::fmin(steps, 1e6) * kFixedPoint));
        steps_[cells_.cellAt(film)].fetch_add(fixed, std::memory_order_relaxed);
    }

    [[nodiscard]] const Costs& costs(size_t tile) const { return costs_[tile]; }
    /// The steps that all chains have spent in a cell.
    [[nodiscard]] double steps(size_t cell) const {
        return static_cast<double>(steps_[cell]) / kFixedPoint;
    }

    /// Writes the sums if a chain has run, or adds such sums.
    void transfer(Archive& archive) {
        bool used = std::ranges::any_of(costs_, [](const Costs& costs) { return costs.steps > 0; });
        archive.flag(used);
        if (!used) return;
        for (Costs& costs : costs_) {
            for (auto* count : {&costs.steps, &costs.rays, &costs.squares}) archive.addCount(*count);
        }
        for (std::atomic<uint64_t>& steps : steps_) archive.addCount(steps);
    }

private:
    static constexpr double kFixedPoint = 256;

    PixelGrid cells_, tiles_;
    std::vector<Costs> costs_;
    std::vector<std::atomic<uint64_t>> steps_;
};

/// Follows one chain over the film. It measures the chain's autocorrelation as the sum, over pixels,
/// of the squared number of steps spent in each. For steps in different pixels, that is their number.
class PixelVisits {
public:
    PixelVisits(const Raster& raster, ChainRecord& record)
        : size_(raster.window().size), record_(&record) {}

    void add(Vec2 film, double steps) {
        const auto pixel = static_cast<uint64_t>(std::floor(film.y * size_.y) * size_.x + film.x * size_.x);
        Slot& slot = slots_[(pixel * kGoldenGamma) >> 58U];
        if (slot.pixel != pixel) slot = {pixel, 0};
        squares_ += steps * (2 * slot.steps + steps);
        slot.steps += steps;
        record_->addSteps(film, steps);
    }
    /// Records the chain, and gets ready for the next.
    void finish(Vec2 start, uint64_t steps, uint64_t rays) {
        record_->addChain(start, steps, rays, std::exchange(squares_, 0));
        slots_ = {};
    }

private:
    struct Slot {
        uint64_t pixel = 0;
        double steps = 0;
    };

    Vec2 size_;
    ChainRecord* record_;
    std::array<Slot, 64> slots_; ///< A cache of the pixels that were visited last.
    double squares_ = 0;
};

} // namespace rjmlt
