// The integrators that take independent samples, pixel by pixel.
//
// A stage adds the same range of sample indices to every pixel. A work unit is part of that range
// for one tile, and the units are ordered so that the whole image gains samples evenly.
#pragma once

#include <optional>

#include "film/film.h"
#include "film/tiles.h"
#include "integrators/integrator.h"
#include "mcmc/bootstrap.h"
#include "paths/pixel_sample.h"

namespace rjmlt {

/// A path whose camera subpath has two or more vertices is added to the sample's own pixel, as its
/// film position was sampled from that pixel's filter. A path that connects a light subpath to the
/// lens is splatted.
///
/// An `Estimator` serves one thread. Its `run(walker, count, sampleAt, found)` takes `sampleAt(i)`
/// for each i below `count`, and calls `found(i, connection, value)` for each path.
template <class Estimator> class PerPixel final : public Integrator {
public:
    explicit PerPixel(Job given, const Estimator::Options& options = {})
        : Integrator(std::move(given)), options_(options), tiles_(job().raster),
          stride_(spreadingStride(tiles_.count())) {
        if (Estimator::kSplats) film_.emplace(job().raster);
        totals_.brightness.resize(static_cast<size_t>(job().view.maxDepth) + 1);
    }

    void develop(std::span<float> image) const override {
        tiles_.develop(image, 1);
        if (!film_ || progress() == 0) return;
        const Raster& raster = job().raster;
        film_->addTo(image, raster.overscan() * static_cast<double>(raster.pixels()) /
                                static_cast<double>(progress()));
    }

    [[nodiscard]] Statistics statistics() const override {
        Statistics statistics = totals_;
        statistics.samples = progress();
        for (double& sum : statistics.brightness) {
            sum /= static_cast<double>(std::max<uint64_t>(progress(), 1));
        }
        return statistics;
    }

    [[nodiscard]] uint64_t finishedSamples() const override {
        return firstSample_ * job().raster.pixels();
    }
    [[nodiscard]] bool essential() const override { return firstSample_ == 0; }

    [[nodiscard]] uint64_t splatsPerUnit() const override {
        return film_ ? tiles_.unit(0, 0, std::min(samples_, tiles_.deepestUnit())).totalSamples()
                     : 0;
    }

protected:
    bool plan() override {
        if (worklist().complete()) {
            firstSample_ += std::exchange(samples_, 0);
            worklist().reset(0);
        }
        if (progress() >= budget() || firstSample_ >= spp()) return false;
        const bool tooLarge = samples_ > spp() - firstSample_ && worklist().done() == 0;
        if (samples_ == 0 || tooLarge) {
            // A stage adds at most an eighth of the samples so far, so that the noise is nearly
            // uniform even if the render stops in the middle of one.
            samples_ = std::min(std::clamp<uint64_t>(firstSample_ / 8, 1, maxStageSamples()),
                                spp() - firstSample_);
            worklist().reset(tiles_.units(samples_));
        }
        return true;
    }

    void work(const ThreadPool& pool) override {
        Worker worker(*this);
        while (const std::optional<size_t> index = take(pool)) {
            const uint64_t first = *index / tiles_.count() * tiles_.deepestUnit();
            const Tiles::Unit unit =
                tiles_.unit(*index * stride_ % tiles_.count(), firstSample_ + first,
                            std::min(tiles_.deepestUnit(), samples_ - first));
            worker.render(unit);
            addProgress(unit.totalSamples());
            finish(*index);
        }
        worker.report();
    }

    void transferPlan(Archive& archive) override {
        archive.integer(firstSample_);
        archive.integer(samples_, maxStageSamples());
        if (archive.reading()) worklist().reset(tiles_.units(samples_));
    }
    void transferUnit(Archive&, size_t) override {}
    void transferSums(Archive& archive) override {
        archive.addCount(totals_.rays);
        archive.addCount(totals_.nonFinite);
        for (double& sum : totals_.brightness) archive.addSum(sum);
        tiles_.transfer(archive);
        if (film_) film_->transfer(archive);
    }

private:
    [[nodiscard]] uint64_t maxStageSamples() const {
        constexpr size_t kMaxUnits = 1U << 18U;
        return tiles_.deepestUnit() * std::max<size_t>(kMaxUnits / tiles_.count(), 1);
    }

    class Worker {
    public:
        explicit Worker(PerPixel& owner)
            : owner_(&owner), job_(&owner.job()), walker_(job_->view),
              estimator_(job_->view, owner.options_),
              brightness_(static_cast<size_t>(job_->view.maxDepth) + 1) {
            if (owner.film_) splats_.emplace(*owner.film_);
        }

        void render(const Tiles::Unit& unit) {
            Tiles::Sums sums{};
            pixels_.clear();
            for (int y = unit.top; y < unit.top + unit.height; ++y) {
                for (int x = unit.left; x < unit.left + unit.width; ++x) {
                    pixels_.push_back({x, y, streamSeed(job_->seed, x, y)});
                }
            }
            const auto size = static_cast<uint32_t>(pixels_.size());
            const auto sampleAt = [&](size_t i) {
                const auto [x, y, seed] = pixels_[static_cast<uint32_t>(i) % size];
                return PixelSample(job_->raster, x, y, seed,
                                   unit.firstSample + static_cast<uint32_t>(i) / size,
                                   walker_.readsWholeBlocks());
            };
            estimator_.run(walker_, unit.totalSamples(), sampleAt,
                           [&](size_t i, const Connection& path, Rgb value) {
                               record(path, value, sums[static_cast<uint32_t>(i) % size]);
                           });
            owner_->tiles_.add(unit, sums);
        }

        void report() {
            const std::scoped_lock lock(owner_->totalsLock_);
            Statistics& totals = owner_->totals_;
            totals.rays += walker_.rays();
            totals.nonFinite += nonFinite_;
            for (size_t i = 0; i < brightness_.size(); ++i) totals.brightness[i] += brightness_[i];
        }

    private:
        struct Pixel {
            int x, y;
            uint64_t seed;
        };

        void record(const Connection& path, Rgb value, Vec3& pixel) {
            double mean = value.mean();
            if (!std::isfinite(mean)) {
                ++nonFinite_;
                return;
            }
            if (splats_ && path.technique.camera == 1) {
                splats_->add(path.film, value);
                mean *= job_->raster.coverage(path.film) * job_->raster.overscan();
            } else {
                pixel = pixel + Vec3{value[0], value[1], value[2]};
            }
            brightness_[static_cast<size_t>(path.technique.length())] += mean;
        }

        PerPixel* owner_;
        const Job* job_;
        Walker walker_;
        std::vector<Pixel> pixels_; ///< Of the current unit.
        Estimator estimator_;
        std::optional<SplatQueue> splats_;
        std::vector<double> brightness_;
        uint64_t nonFinite_ = 0;
    };

    Estimator::Options options_;
    Tiles tiles_;
    uint64_t stride_;
    uint64_t firstSample_ = 0, samples_ = 0; ///< This stage's range of sample indices.
    std::optional<Film> film_;
    std::mutex totalsLock_;
    Statistics totals_; ///< Its `brightness` holds sums, not yet means.
};

} // namespace rjmlt
