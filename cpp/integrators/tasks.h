// Runs an integrator's work units in other processes.
//
// A task is a subset of the current stage's units, serialised with the stage's plan. A worker
// executes it in a new integrator for the same job, and sends back a task result: the units'
// outputs and the sums that they added. Moving the bytes is left to Python.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "integrators/integrator.h"

namespace rjmlt {

/// The coordinator's side: assigns an integrator's open units to tasks, and merges their results.
class TaskDistributor {
public:
    explicit TaskDistributor(Integrator& integrator) : integrator_(&integrator) {}

    /// As `Integrator::prepare`. A change of `spp` cancels all tasks, as it changes their work.
    bool prepare(uint64_t spp);
    /// Writes a task with one worker's share of the open units, if they are split evenly among
    /// `workers`. Returns the task's id, or nothing if no unit is open.
    std::optional<uint64_t> assign(size_t workers, StateArchive& task);
    /// Adds a task's result to the render, and reopens the units that it left undone. Refuses an
    /// id that has been merged or cancelled, so that no unit counts twice.
    void merge(uint64_t id, StateArchive& result);
    /// Reopens a task's units. An unknown id is ignored.
    void cancel(uint64_t id);
    void cancelAll();

private:
    Integrator* integrator_;
    uint64_t nextId_ = 0;
    std::map<uint64_t, std::vector<size_t>> assigned_; ///< The units of each task, by its id.
};

/// The worker's side: runs a task's units in a new integrator, until they are done or the pool is
/// told to stop, and returns the task result. The integrator is of no further use.
StateArchive executeTask(Integrator& integrator, StateArchive& task, ThreadPool& pool);

} // namespace rjmlt
