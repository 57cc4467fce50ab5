#include <cstring>
#include <optional>
#include <thread>

#include "bindings/builder.h"
#include "bindings/state_archive.h"
#include "bindings/statistics.h"
#include "hybrid/caustics/missing_light.h"
#include "integrators/alpha.h"
#include "integrators/passes.h"
#include "integrators/tasks.h"

namespace rjmlt::bindings {
namespace {

/// If it is `wanted`, gives a job the tree for batches of rays, which may have to be built.
Job withWideBvh(Job job, bool wanted) {
    if (!wanted) return job;
    ThreadPool pool(1, {}, checkSignals);
    const py::gil_scoped_release release;
    pool.run([&] {
        job.view.wideBvh = &job.scene->geometry.wideBvh([&] { return pool.shouldStop(true); });
    });
    return job;
}

/// One render, as Python sees it. Refuses calls that would race with its threads.
class Renderer {
public:
    Renderer(const SceneHandle& scene, std::string name,
             Parameters::Named<std::vector<double>> numbers, std::array<int, 2> resolution,
             std::array<int, 4> crop, const std::string& filter, int minDepth, int maxDepth,
             uint64_t seed, bool batched)
        : name_(std::move(name)), numbers_(std::move(numbers)),
          job_(withWideBvh(Job::make(scene.scene, scene.lens, resolution, crop, filter, minDepth,
                                     maxDepth, seed),
                           batched)),
          integrator_(fresh()), tasks_(*integrator_) {}

    void advance(std::optional<uint64_t> spp, std::optional<double> seconds, int threads,
                 const py::function& poll, std::optional<uint64_t> pauseAt) {
        ThreadPool pool(threads, seconds, [&] {
            checkSignals();
            const py::gil_scoped_acquire acquire;
            poll(integrator_->progress());
        });
        tasks().cancelAll();
        const Busy busy(*this, pool);
        const py::gil_scoped_release release;
        integrator_->advance(spp.value_or(UINT64_MAX), pool, pauseAt.value_or(UINT64_MAX));
    }

    py::dict save() {
        StateArchive checkpoint;
        paused().transfer(checkpoint);
        return toPython(std::move(checkpoint));
    }

    void restore(const py::dict& arrays, int version) {
        StateFromPython checkpoint(arrays, version);
        std::unique_ptr<Integrator> restored = fresh();
        restored->transfer(checkpoint.get());
        requireIdle();
        adopt(std::move(restored));
    }

    void continueFrom(const py::array_t<float, kDenseAndAligned>& image, const py::dict& stats) {
        std::unique_ptr<Integrator> continued = fresh();
        continued->continueFrom({image.data(), static_cast<size_t>(image.size())},
                                statisticsFromPython(stats));
        requireIdle();
        adopt(std::move(continued));
    }

    [[nodiscard]] double missingLight(const std::string& techniques) const {
        const py::gil_scoped_release release;
        if (techniques == "pt") return rjmlt::missingLight(job_.view, Techniques::PathTracing);
        return rjmlt::missingLight(job_.view, techniques == "light" ? Techniques::LightTracing
                                                                    : Techniques::Bidirectional);
    }

    bool prepare(std::optional<uint64_t> spp) { return tasks().prepare(spp.value_or(UINT64_MAX)); }
    bool essential() { return idle().essential(); }
    uint64_t samples() { return idle().progress(); }
    uint64_t finishedSamples() { return idle().finishedSamples(); }
    void cancel(uint64_t id) { tasks().cancel(id); }

    std::optional<std::pair<uint64_t, py::dict>> assign(size_t workers) {
        StateArchive task;
        const std::optional<uint64_t> id = tasks().assign(workers, task);
        if (!id) return {};
        return std::pair(*id, toPython(std::move(task)));
    }

    void merge(uint64_t id, const py::dict& arrays) {
        StateFromPython result(arrays);
        tasks().merge(id, result.get());
    }

    /// Only for a new renderer, which it leaves new.
    py::dict execute(const py::dict& arrays, std::optional<double> seconds, int threads,
                     const py::function& poll) {
        StateFromPython task(arrays);
        require(idle().isNew(), "only a new renderer can execute a task");
        // An integrator that has read a task lacks the other units, so no other call may see it.
        const std::unique_ptr<Integrator> worker = std::exchange(integrator_, nullptr);
        ThreadPool pool(threads, seconds, [&] {
            checkSignals();
            const py::gil_scoped_acquire acquire;
            if (poll().is(py::bool_(false))) worker->worklist().close();
        });
        StateArchive result;
        {
            const Busy busy(*this, pool);
            const py::gil_scoped_release release;
            result = executeTask(*worker, task.get(), pool);
        }
        return toPython(std::move(result));
    }

    py::array_t<float> image() {
        py::array_t<float> image({job_.raster.height(), job_.raster.width(), 3});
        const std::span values(image.mutable_data(), static_cast<size_t>(image.size()));
        std::memset(values.data(), 0, values.size_bytes());
        paused().develop(values);
        return image;
    }

    [[nodiscard]] py::dict passes(uint32_t samples, bool throughSpecular, int threads) const {
        ThreadPool pool(threads, {}, checkSignals);
        Passes traced;
        {
            const py::gil_scoped_release release;
            traced = tracePasses(job_, samples, throughSpecular, pool);
        }
        py::dict arrays;
        const auto add = [&]<class T>(const char* name, const std::vector<T>& values) {
            std::vector<py::ssize_t> shape{job_.raster.height(), job_.raster.width()};
            if (values.size() > job_.raster.pixels()) shape.push_back(3);
            arrays[name] = py::array_t<T>(shape, values.data());
        };
        add("albedo", traced.albedo);
        add("normal", traced.normal);
        add("alpha", traced.alpha);
        add("depth", traced.depth);
        add("shape", traced.shape);
        return arrays;
    }

    [[nodiscard]] py::array_t<float> alpha(uint32_t samples, int threads) const {
        ThreadPool pool(threads, {}, checkSignals);
        std::vector<float> traced;
        {
            const py::gil_scoped_release release;
            traced = traceAlpha(job_, samples, pool).values;
        }
        return py::array_t<float>({job_.raster.height(), job_.raster.width()}, traced.data());
    }

    py::dict stats() { return statisticsToPython(paused().statistics()); }

private:
    /// Marks a renderer as busy for the length of a scope. The GIL guards the mark.
    class Busy {
    public:
        Busy(Renderer& renderer, ThreadPool& pool) : renderer_(&renderer) {
            renderer.requireIdle();
            renderer.pool_ = &pool;
            renderer.caller_ = std::this_thread::get_id();
        }
        Busy(const Busy&) = delete;
        Busy& operator=(const Busy&) = delete;
        ~Busy() { renderer_->pool_ = nullptr; }

    private:
        Renderer* renderer_;
    };

    [[nodiscard]] std::unique_ptr<Integrator> fresh() const {
        Parameters settings(numbers_);
        return Integrator::make(name_, job_, settings);
    }

    void adopt(std::unique_ptr<Integrator> integrator) {
        integrator_ = std::move(integrator);
        tasks_ = TaskDistributor(*integrator_);
    }

    void requireIdle() const {
        if (pool_ != nullptr) throw std::runtime_error("the renderer is at work");
    }
    Integrator& idle() {
        requireIdle();
        if (!integrator_) adopt(fresh());
        return *integrator_;
    }
    TaskDistributor& tasks() {
        idle();
        return tasks_;
    }
    /// The integrator, for reading only. Within the callback of `advance`, it halts the threads.
    Integrator& paused() {
        if (pool_ == nullptr || !integrator_ || caller_ != std::this_thread::get_id()) {
            return idle();
        }
        pool_->halt();
        return *integrator_;
    }

    std::string name_;
    Parameters::Named<std::vector<double>> numbers_;
    Job job_;
    std::unique_ptr<Integrator> integrator_;
    TaskDistributor tasks_;
    ThreadPool* pool_ = nullptr;
    std::thread::id caller_; ///< The thread that waits for the pool.
};

} // namespace

void bindRenderer(py::module_& module) {
    using namespace pybind11::literals;
    py::class_<Renderer>(module, "Renderer")
        .def(py::init<const SceneHandle&, std::string, Parameters::Named<std::vector<double>>,
                      std::array<int, 2>, std::array<int, 4>, const std::string&, int, int,
                      uint64_t, bool>(),
             "scene"_a, "integrator"_a, "numbers"_a, "resolution"_a, "crop"_a, "filter"_a,
             "min_depth"_a, "max_depth"_a, "seed"_a, "batched"_a = false)
        .def("advance", &Renderer::advance, "spp"_a, "seconds"_a, "threads"_a, "poll"_a,
             "pause_at"_a = py::none())
        .def("save", &Renderer::save)
        .def("restore", &Renderer::restore, "checkpoint"_a, "version"_a = Archive::kLatestVersion)
        .def("continue_from", &Renderer::continueFrom, "image"_a, "stats"_a)
        .def("missing_light", &Renderer::missingLight, "integrator"_a)
        .def("prepare", &Renderer::prepare, "spp"_a)
        .def("essential", &Renderer::essential)
        .def("samples", &Renderer::samples)
        .def("finished_samples", &Renderer::finishedSamples)
        .def("assign", &Renderer::assign, "workers"_a)
        .def("execute", &Renderer::execute, "task"_a, "seconds"_a, "threads"_a, "poll"_a)
        .def("merge", &Renderer::merge, "task_id"_a, "result"_a)
        .def("cancel", &Renderer::cancel, "task_id"_a)
        .def("image", &Renderer::image)
        .def("passes", &Renderer::passes, "samples"_a, "through_specular"_a, "threads"_a)
        .def("alpha", &Renderer::alpha, "samples"_a, "threads"_a)
        .def("stats", &Renderer::stats);
}

} // namespace rjmlt::bindings
