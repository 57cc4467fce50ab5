// What a round's chains measure for the planning of later rounds. All sums are integers, so that
// they come out the same in any order.
#pragma once

#include <array>
#include <atomic>
#include <vector>

#include "film/pixel_grid.h"
#include "math/archive.h"
#include "math/random.h"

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
          steps_(cells.size()), sketch_(kSketchSize) {}

    void addChain(Vec2 start, uint64_t steps, uint64_t rays, double squares) {
        Costs& costs = costs_[tiles_.cellAt(start)];
        costs.steps += steps;
        costs.rays += rays;
        costs.squares += static_cast<uint64_t>(std::fmin(squares, 1e12));
    }
    /// Adds the steps that a chain spent in one pixel. `seed` identifies the sample that it came
    /// from.
    void addSteps(Vec2 film, uint64_t pixel, uint64_t seed, double steps) {
        const auto fixed = static_cast<uint64_t>(std::llrint(std::fmin(steps, 1e6) * kFixedPoint));
        steps_[cells_.cellAt(film)].fetch_add(fixed, std::memory_order_relaxed);
        const uint64_t hash = mixBits(seed + pixel * kGoldenGamma);
        sketch_[hash % kSketchSize].fetch_add(hash >> 63U == 0 ? fixed : 0 - fixed,
                                              std::memory_order_relaxed);
    }

    [[nodiscard]] const Costs& costs(size_t tile) const { return costs_[tile]; }
    /// The steps that all chains have spent in a cell.
    [[nodiscard]] double steps(size_t cell) const {
        return static_cast<double>(steps_[cell]) / kFixedPoint;
    }
    /// The variance of the chains' image, in squared steps: the sum, over seeds and pixels, of the
    /// squared number of steps that the seed's chains spent in the pixel. It is estimated by a
    /// count sketch (Alon et al. 1996), in which terms with random signs share a few counters.
    [[nodiscard]] double variance() const {
        double sum = 0;
        for (const std::atomic<uint64_t>& counter : sketch_) {
            sum += square(static_cast<double>(static_cast<int64_t>(counter.load())) / kFixedPoint);
        }
        return sum;
    }

    /// Writes the sums if a chain has run, or adds such sums.
    void transfer(Archive& archive) {
        bool used = std::ranges::any_of(costs_, [](const Costs& costs) { return costs.steps > 0; });
        archive.flag(used);
        if (!used) return;
        for (Costs& costs : costs_) {
            for (auto* count : {&costs.steps, &costs.rays, &costs.squares}) {
                archive.addCount(*count);
            }
        }
        for (std::atomic<uint64_t>& steps : steps_) archive.addCount(steps);
        for (std::atomic<uint64_t>& counter : sketch_) {
            // In halves, as a negative sum is too large for a count.
            uint64_t high = counter >> 32U, low = counter & UINT32_MAX;
            archive.integer(high, UINT32_MAX);
            archive.integer(low, UINT32_MAX);
            if (archive.reading()) counter += high << 32U | low;
        }
    }

private:
    static constexpr double kFixedPoint = 256;
    static constexpr size_t kSketchSize = 1024;

    PixelGrid cells_, tiles_;
    std::vector<Costs> costs_;
    std::vector<std::atomic<uint64_t>> steps_, sketch_;
};

/// Follows one chain over the film. It measures the chain's autocorrelation as the sum, over
/// pixels, of the squared number of steps spent in each. For steps in different pixels, that is
/// their number.
class PixelVisits {
public:
    PixelVisits(const Raster& raster, ChainRecord& record)
        : size_(raster.window().size), record_(&record) {}

    /// Starts a chain. `seed` identifies the sample that it comes from.
    void begin(uint64_t seed) { seed_ = seed; }
    void add(Vec2 film, double steps) {
        const auto pixel =
            static_cast<uint64_t>(std::floor(film.y * size_.y) * size_.x + film.x * size_.x);
        Slot& slot = slots_[(pixel * kGoldenGamma) >> 58U];
        if (slot.pixel != pixel || slot.steps == 0) {
            flush(slot);
            slot = {pixel, film, 0};
        }
        slot.steps += steps;
    }
    /// Records the chain, and gets ready for the next.
    void finish(Vec2 start, uint64_t steps, uint64_t rays) {
        for (Slot& slot : slots_) flush(slot);
        record_->addChain(start, steps, rays, std::exchange(squares_, 0));
    }

private:
    struct Slot {
        uint64_t pixel = 0;
        Vec2 film;
        double steps = 0;
    };

    void flush(Slot& slot) {
        if (slot.steps == 0) return;
        squares_ += square(slot.steps);
        record_->addSteps(slot.film, slot.pixel, seed_, std::exchange(slot.steps, 0));
    }

    Vec2 size_;
    ChainRecord* record_;
    std::array<Slot, 64> slots_; ///< A cache of the pixels that were visited last.
    double squares_ = 0;
    uint64_t seed_ = 0;
};

} // namespace rjmlt
