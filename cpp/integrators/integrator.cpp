#include "integrators/integrator.h"

#include <numeric>

namespace rjmlt {

template <class Change> auto Integrator::markFailedOnThrow(Change&& change) {
    requireNotFailed();
    try {
        return change();
    } catch (...) {
        failed_ = true;
        throw;
    }
}

void Integrator::requireNotFailed() const {
    if (failed_) throw std::runtime_error("the render failed earlier, and cannot go on");
}

uint64_t Integrator::budget() const {
    const uint64_t pixels = job_.raster.pixels();
    return spp_ < UINT64_MAX / pixels ? spp_ * pixels : UINT64_MAX;
}

void Integrator::advance(uint64_t spp, ThreadPool& pool, uint64_t pauseAt) {
    while (prepare(spp) && finishedSamples() < pauseAt && !pool.shouldStop(essential())) {
        runOpenUnits(pool);
    }
}

bool Integrator::prepare(uint64_t spp) {
    spp_ = spp;
    new_ = false;
    return markFailedOnThrow([&] { return plan(); });
}

void Integrator::runOpenUnits(ThreadPool& pool) {
    worklist_.rewind();
    pool.run([&] { markFailedOnThrow([&] { work(pool); }); });
}

void Integrator::transfer(StateArchive& checkpoint) {
    requireNotFailed();
    new_ = false;
    transferPlan(checkpoint.plan);
    std::vector<size_t> units(worklist_.count());
    std::iota(units.begin(), units.end(), 0);
    transferResults(checkpoint, units);
}

void Integrator::transferStage(Archive& archive) {
    requireNotFailed();
    archive.integer(spp_, UINT64_MAX);
    transferPlan(archive);
}

void Integrator::transferInputs(Archive& archive, std::vector<size_t>& units) {
    requireNotFailed();
    archive.list(units, [&](size_t& unit) {
        archive.integer(unit);
        require(unit < worklist_.count(), "there is no such unit");
        transferUnit(archive, unit);
    });
}

void Integrator::transferResults(StateArchive& state, std::span<const size_t> units) {
    using enum Worklist::State;
    const auto transferAll = [&] {
        for (const size_t unit : units) {
            bool done = worklist_[unit] == Done;
            state.units.flag(done);
            transferUnit(state.units, unit);
            if (state.units.reading()) worklist_.set(unit, done ? Done : Open);
        }
        state.sums.addCount(progress_);
        transferSums(state.sums);
        state.requireAllRead();
    };
    // Writing changes nothing, so the render survives a failure to write, as for lack of memory.
    if (state.units.reading()) {
        markFailedOnThrow(transferAll);
    } else {
        transferAll();
    }
}

} // namespace rjmlt
