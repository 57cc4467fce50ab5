// The base class of all integrators: a render in progress.
//
// A render is a sequence of stages, and a stage is a list of independent work units, each with its
// own random seed. The image therefore does not depend on which thread or process runs a unit, on
// the order of the units, or on where the render was paused. `TaskDistributor` uses this to run
// units in other processes.
#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "film/raster.h"
#include "integrators/thread_pool.h"
#include "integrators/worklist.h"
#include "math/archive.h"
#include "math/parameters.h"
#include "mcmc/chain.h"
#include "paths/walker.h"

namespace rjmlt {

/// What to render: everything that defines the image, apart from the integrator and its settings.
struct Job {
    std::shared_ptr<const Scene> scene;
    Raster raster;
    View view;
    uint64_t seed;

    /// `crop` is left, top, width and height, within `resolution`.
    static Job make(std::shared_ptr<const Scene> scene, const Lens& lens,
                    std::array<int, 2> resolution, std::array<int, 4> crop, std::string_view filter,
                    int minLength, int maxDepth, uint64_t seed);
};

/// What one of an integrator's techniques, such as its photons, has added to the image so far.
struct TechniqueStatistics {
    std::string name;
    double light = 0; ///< Its part of the image's mean.
    uint64_t rays = 0;
    double variance = 0; ///< Its part of the image's relative variance, as a mean over pixels.
};

struct Statistics {
    uint64_t samples = 0, bootstrapSamples = 0, rays = 0, nonFinite = 0;
    std::vector<double> brightness; ///< The image's mean, per path length.
    std::vector<ChainStats> chains; ///< Per path length; empty without Markov chains.
    /// The effective number of independent samples that the image's brightness rests on (see
    /// `SampleSizes`), if it is measured. With too few, no noise level is reported.
    std::optional<double> effectiveSamples;
    std::vector<TechniqueStatistics> techniques; ///< Empty unless the integrator combines several.
};

/// An integrator's serialised state. A checkpoint has all three parts. A task has the plan and
/// some units, and its result has those units and the sums that they added.
struct StateArchive {
    Archive plan, units, sums;

    void requireAllRead() const {
        for (const Archive* part : {&plan, &units, &sums}) part->requireAllRead();
    }
};

class Integrator {
public:
    static std::unique_ptr<Integrator> make(std::string_view name, Job job, Parameters& settings);

    explicit Integrator(Job job) : job_(std::move(job)) {}
    Integrator(const Integrator&) = delete;
    Integrator& operator=(const Integrator&) = delete;
    virtual ~Integrator() = default;

    /// Renders until there are `spp` samples per pixel in total, or the pool is told to stop, or a
    /// round ends with `finishedSamples` at `pauseAt` or more.
    void advance(uint64_t spp, ThreadPool& pool, uint64_t pauseAt = UINT64_MAX);
    /// Writes the normalised image so far into `image`, which is black, RGB, top row first.
    virtual void develop(std::span<float> image) const = 0;
    [[nodiscard]] virtual Statistics statistics() const = 0;

    [[nodiscard]] const Job& job() const { return job_; }
    /// The number of samples so far. Unlike the other getters, it is safe while threads render.
    [[nodiscard]] virtual uint64_t progress() const { return progress_; }
    /// The samples of the rounds that have ended. Later rounds add independent noise to theirs.
    [[nodiscard]] virtual uint64_t finishedSamples() const = 0;
    /// Whether there is no image without the current stage, which then ignores the time limit.
    [[nodiscard]] virtual bool essential() const = 0;
    /// Whether nothing has been prepared, rendered or transferred yet.
    [[nodiscard]] bool isNew() const { return new_; }

    // Stages and their work units. `advance` is a loop over `prepare` and `runOpenUnits`.

    /// Sets the target to `spp` samples per pixel, and starts the next stage if this one is done.
    /// Returns whether the target needs more work. It may change only while no unit is assigned.
    bool prepare(uint64_t spp);
    [[nodiscard]] uint64_t spp() const { return spp_; }
    /// Runs the current stage's open units, until none is left or the pool is told to stop.
    void runOpenUnits(ThreadPool& pool);
    Worklist& worklist() { return worklist_; }
    [[nodiscard]] const Worklist& worklist() const { return worklist_; }
    /// Roughly how many splats one unit of the current stage makes; zero if it makes none.
    [[nodiscard]] virtual uint64_t splatsPerUnit() const = 0;

    // State transfer. Each function writes or reads, according to the archive that it is given.

    /// The whole state, which only a new integrator may read. Assigned units count as not done.
    void transfer(StateArchive& checkpoint);
    /// The target and the current stage's plan, which only a new integrator may read.
    void transferStage(Archive& archive);
    /// A list of the current stage's units, with the inputs of each.
    void transferInputs(Archive& archive, std::vector<size_t>& units);
    /// Whether each of `units` is done, its outputs, and the sums. Sums that are read are added.
    void transferResults(StateArchive& state, std::span<const size_t> units);
    /// For a new integrator that cannot read an earlier version's state: takes that render's image
    /// as a finished part, weighted by its samples.
    virtual void continueFrom(std::span<const float>, const Statistics&) {
        throw std::invalid_argument("this integrator cannot continue from an image");
    }

protected:
    /// Implements `prepare`, for the target `spp()`.
    virtual bool plan() = 0;
    /// Runs on every thread, and does units for as long as `take` returns one.
    virtual void work(const ThreadPool& pool) = 0;

    /// The plan: all state that stays fixed during a stage, for a given target. Reading it must
    /// reset the worklist for that stage.
    virtual void transferPlan(Archive& archive) = 0;
    /// One unit's inputs and outputs.
    virtual void transferUnit(Archive& archive, size_t unit) = 0;
    /// The accumulators that all units add to, such as the film. Reading adds to them.
    virtual void transferSums(Archive& archive) = 0;

    /// The next unit for the calling thread, or nothing if it should return.
    std::optional<size_t> take(const ThreadPool& pool) {
        return pool.shouldStop(essential()) ? std::nullopt : worklist_.take();
    }
    void finish(size_t unit) { worklist_.set(unit, Worklist::State::Done); }
    /// The target as a number of samples: `spp()` times the number of pixels.
    [[nodiscard]] uint64_t budget() const;
    void addProgress(uint64_t samples) { progress_.fetch_add(samples, std::memory_order_relaxed); }

private:
    template <class Change> auto markFailedOnThrow(Change&& change);
    void requireNotFailed() const;

    Job job_;
    uint64_t spp_ = 0;
    bool new_ = true;
    std::atomic<bool> failed_ = false; ///< An exception has left the state inconsistent.
    Worklist worklist_;
    alignas(64) std::atomic<uint64_t> progress_ = 0;
};

} // namespace rjmlt
