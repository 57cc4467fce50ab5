#include "integrators/passes.h"

#include "integrators/alpha.h"
#include "sampling/sobol.h"

namespace rjmlt {
namespace {

/// Traces one thread's pixels.
class PassTracer {
public:
    PassTracer(const Job& job, std::span<const uint32_t> samples, bool throughSpecular, Passes& out)
        : job_(&job), samples_(samples), throughSpecular_(throughSpecular), out_(&out) {}

    void tracePixel(int x, int y) {
        const size_t pixel = static_cast<size_t>(y) * static_cast<size_t>(job_->raster.width()) +
                             static_cast<size_t>(x);
        const uint64_t seed = streamSeed(kPassStream, x, y);
        const uint32_t samples = samples_[pixel];
        Rgb albedo;
        Vec3 normal;
        for (uint32_t i = 0; i < samples; ++i) {
            PaddedSobol sobol(seed, i);
            const Vec2 onLens = sobol.next2();
            const Vec2 film = job_->raster.sample(x, y, sobol.next2());
            if (std::isinf(traceCameraRay(onLens, film, sobol.next()))) continue;
            Rgb tint(1);
            if (throughSpecular_ && !followSpecular(sobol, tint)) {
                albedo += tint;
                continue;
            }
            albedo += tint * albedoHere(~seed, i);
            normal = normal + hit_.frame.n * std::copysign(1.0, -dot(hit_.frame.n, w_));
        }
        for (int c = 0; c < 3; ++c) {
            const size_t entry = 3 * pixel + static_cast<size_t>(c);
            out_->albedo[entry] = albedo[c] / static_cast<float>(samples);
            out_->normal[entry] = static_cast<float>(normal[c] / samples);
        }

        const Vec2 centre{0.5, 0.5};
        const double distance = traceCameraRay(centre, job_->raster.sample(x, y, centre), 0.5);
        out_->depth[pixel] = std::isinf(distance) ? 0 : static_cast<float>(distance);
        out_->shape[pixel] = std::isinf(distance) ? -1 : hit_.shape->index;
    }

private:
    static constexpr int kMostCrossings = 1024, kMostSpecularBounces = 12;
    static constexpr uint32_t kBsdfSamples = 4; ///< For each camera ray.

    /// As `advance`, for the part of a ray that the camera sees. The distance is from the lens.
    double traceCameraRay(Vec2 onLens, Vec2 film, double u) {
        const Camera& camera = job_->view.camera;
        double pdf = 0;
        camera.samplePoint(onLens, hit_);
        w_ = camera.sampleDirection(hit_, film, pdf);
        const Camera::Span span = camera.span(hit_, film, w_);
        hit_.place(Point::Kind::Camera, span.start, nullptr);
        const double distance = advance(u, camera.hidesEmitters());
        return distance < span.length ? span.skipped + distance
                                      : std::numeric_limits<double>::infinity();
    }

    /// Moves `hit_` along the ray to the next surface that stops it, and returns the distance, or
    /// infinity. The random number `u` decides which see-through surfaces it passes.
    double advance(double u, bool hidesEmitters = false) {
        double distance = 0;
        const bool fromCamera = hit_.cullsBacks();
        for (int i = 0; i < kMostCrossings; ++i) {
            from_ = hit_;
            from_.onCameraRay = fromCamera;
            distance += job_->scene->geometry.intersectFavoringOpaque(from_, w_, hit_);
            opacity_ = 1;
            if (std::isinf(distance)) return distance;
            if (hidesEmitters && hit_.shape->opaqueEmitter()) continue;
            if (!hit_.shape->seeThrough) return distance;
            const double cosine = std::abs(dot(hit_.frame.n, w_));
            const double chance =
                std::min(hit_.material->passing(hit_.texture, cosine).mean(), 1.0);
            opacity_ = 1 - chance;
            if (u >= chance) return distance;
            u /= chance;
        }
        return std::numeric_limits<double>::infinity();
    }

    /// Samples the BSDF at `hit_` into `w`, and returns the sample's weight.
    Rgb scatter(PaddedSobol& sobol, Vec3& w) const {
        const Vec3 wi = hit_.frame.toLocal(-w_);
        const auto direction = hit_.samplingBsdf().sample(wi, {sobol.next(), sobol.next2()});
        if (!direction) return {};
        // As importance, so that refraction does not scale it. A mapped normal tells the viewer
        // from the light, so there the scaling is undone instead.
        const Traits& traits = hit_.material->traits();
        const Query query{wi, direction->wo, direction->specular,
                          traits.needsHorizons ? Transport::Radiance : Transport::Importance};
        Response response = hit_.bsdf().evaluate(query);
        if (traits.needsHorizons && wi.z * query.wo.z < 0) {
            response.value *= square(wi.z > 0 ? traits.ior : 1 / traits.ior);
        }
        w = hit_.frame.toWorld(direction->wo);
        const Rgb weight = response.value * (1 / (response.pdf * opacity_));
        return std::isfinite(weight.mean()) && isFinite(w) ? weight : Rgb();
    }

    /// Follows mirrors and glass to another kind of surface. False if the ray leaves the scene.
    bool followSpecular(PaddedSobol& sobol, Rgb& tint) {
        for (int i = 0; i < kMostSpecularBounces && !hit_.material->traits().hasWideLobe(); ++i) {
            Vec3 w;
            const Rgb weight = scatter(sobol, w);
            if (weight.isBlack()) break;
            tint *= weight;
            w_ = w;
            if (std::isinf(advance(sobol.next()))) return false;
        }
        return true;
    }

    [[nodiscard]] Rgb albedoHere(uint64_t seed, uint32_t cameraRay) const {
        Rgb sum;
        for (uint32_t i = 0; i < kBsdfSamples; ++i) {
            PaddedSobol sobol(seed, kBsdfSamples * cameraRay + i);
            Vec3 w;
            sum += scatter(sobol, w);
        }
        return sum * (1.0 / kBsdfSamples);
    }

    const Job* job_;
    std::span<const uint32_t> samples_; ///< For each pixel.
    bool throughSpecular_;
    Passes* out_;
    Point from_, hit_;
    Vec3 w_;             ///< The direction in which the ray reached `hit_`.
    double opacity_ = 1; ///< The probability that it stopped there.
};

} // namespace

Passes tracePasses(const Job& job, uint32_t samples, bool throughSpecular, ThreadPool& pool) {
    require(samples >= 1 && samples <= 65536, "passes take from 1 to 65536 samples per pixel");
    const size_t pixels = job.raster.pixels();
    using Floats = std::vector<float>;
    const Alpha alpha = throughSpecular
                            ? Alpha{Floats(pixels), std::vector<uint32_t>(pixels, samples)}
                            : traceAlpha(job, samples, pool);
    Passes out{Floats(3 * pixels), Floats(3 * pixels), alpha.values, Floats(pixels),
               std::vector<int32_t>(pixels)};
    std::atomic<int> nextRow = 0;
    pool.run([&] {
        PassTracer tracer(job, alpha.samples, throughSpecular, out);
        for (int y = nextRow++; y < job.raster.height(); y = nextRow++) {
            for (int x = 0; x < job.raster.width(); ++x) {
                if (pool.shouldStop(true)) return;
                tracer.tracePixel(x, y);
            }
        }
    });
    return out;
}

} // namespace rjmlt
