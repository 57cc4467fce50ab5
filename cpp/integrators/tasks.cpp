#include "integrators/tasks.h"

namespace rjmlt {
namespace {

/// A task that splats sends back a whole film, so it should make enough splats to pay for that: at
/// least one for this many pixels.
constexpr uint64_t kPixelsPerSplat = 16;

} // namespace

bool TaskDistributor::prepare(uint64_t spp) {
    if (spp != integrator_->spp()) cancelAll();
    return integrator_->prepare(spp);
}

std::optional<uint64_t> TaskDistributor::assign(size_t workers, StateArchive& task) {
    require(workers >= 1 && !integrator_->isNew(), "a task needs a worker and a prepared stage");
    Worklist& worklist = integrator_->worklist();
    std::vector<size_t> units = worklist.open();
    if (units.empty()) return {};
    const uint64_t splats = integrator_->splatsPerUnit();
    const uint64_t pixels = integrator_->job().raster.pixels();
    const uint64_t minUnits = 1 + (splats > 0 ? pixels / kPixelsPerSplat / splats : 0);
    const size_t tasks = std::clamp<size_t>(units.size() / minUnits, 1, workers);
    units.resize((units.size() + tasks - 1) / tasks);

    integrator_->transferStage(task.plan);
    integrator_->transferInputs(task.units, units);
    for (const size_t unit : units) worklist.set(unit, Worklist::State::Assigned);
    assigned_[nextId_] = std::move(units);
    return nextId_++;
}

void TaskDistributor::merge(uint64_t id, StateArchive& result) {
    const auto task = assigned_.extract(id);
    require(!task.empty(), "the task is unknown, or has been merged or cancelled");
    integrator_->transferResults(result, task.mapped());
}

void TaskDistributor::cancel(uint64_t id) {
    const auto task = assigned_.extract(id);
    if (task.empty()) return;
    for (const size_t unit : task.mapped()) {
        integrator_->worklist().set(unit, Worklist::State::Open);
    }
}

void TaskDistributor::cancelAll() {
    while (!assigned_.empty()) cancel(assigned_.begin()->first);
}

StateArchive executeTask(Integrator& integrator, StateArchive& task, ThreadPool& pool) {
    std::vector<size_t> units;
    integrator.transferStage(task.plan);
    integrator.transferInputs(task.units, units);
    task.requireAllRead();

    Worklist& worklist = integrator.worklist();
    worklist.reset(worklist.count(), Worklist::State::Assigned);
    for (const size_t unit : units) worklist.set(unit, Worklist::State::Open);
    integrator.runOpenUnits(pool);

    StateArchive result;
    integrator.transferResults(result, units);
    return result;
}

} // namespace rjmlt
