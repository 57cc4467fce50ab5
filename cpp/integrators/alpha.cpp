#include "integrators/alpha.h"

#include "sampling/sobol.h"
#include "scene/tracer.h"

namespace rjmlt {
namespace {

constexpr int kMostCrossings = 1024;
constexpr uint32_t kEdgeFactor = 16;
/// The faint rim of a blurred edge can escape all rays of a pixel, but hardly of all within this.
constexpr int kEdgeRadius = 2;

double transmittance(const Camera& camera, Tracer& tracer, Vec2 onLens, Vec2 film) {
    Point lens, from, to;
    double pdf = 0;
    camera.samplePoint(onLens, lens);
    const Vec3 w = camera.sampleDirection(lens, film, pdf);
    const Camera::Span span = camera.span(lens, film, w);
    from.place(camera.hidesEmitters() ? Point::Kind::Hiding : Point::Kind::Camera, span.start,
               tracer.mediumAt(lens, span.start));
    const bool endless = span.length > Geometry::kLargestCoordinate;
    to.place(endless ? Point::Kind::Distant : Point::Kind::Camera,
             endless ? w : span.start + w * span.length, nullptr);
    const double distance = endless ? std::numeric_limits<double>::infinity() : span.length;
    Passage passage;
    Rgb weight(1);
    if (!tracer.connect(from, to, w, distance, kMostCrossings, passage, weight)) return 0;
    return std::min(weight.mean(), 1.0);
}

float pixelAlpha(const Job& job, Tracer& tracer, int x, int y, uint32_t samples) {
    double sum = 0;
    for (uint32_t i = 0; i < samples; ++i) {
        PaddedSobol sobol(streamSeed(kPassStream, x, y), i);
        const Vec2 onLens = sobol.next2();
        const Vec2 film = job.raster.sample(x, y, sobol.next2());
        sum += transmittance(job.view.camera, tracer, onLens, film);
    }
    return static_cast<float>(1 - sum / samples);
}

size_t indexOf(const Raster& raster, int x, int y) {
    return static_cast<size_t>(y) * static_cast<size_t>(raster.width()) + static_cast<size_t>(x);
}

/// Whether any value within `kEdgeRadius` differs from the pixel's by more than `step`.
bool nearEdge(const Raster& raster, const std::vector<float>& values, int x, int y, float step) {
    const float own = values[indexOf(raster, x, y)];
    const int right = std::min(x + kEdgeRadius, raster.width() - 1);
    const int bottom = std::min(y + kEdgeRadius, raster.height() - 1);
    for (int j = std::max(y - kEdgeRadius, 0); j <= bottom; ++j) {
        for (int i = std::max(x - kEdgeRadius, 0); i <= right; ++i) {
            if (std::abs(values[indexOf(raster, i, j)] - own) > step) return true;
        }
    }
    return false;
}

} // namespace

Alpha traceAlpha(const Job& job, uint32_t samples, ThreadPool& pool) {
    require(samples >= 1 && samples <= 65536, "passes take from 1 to 65536 samples per pixel");
    const Raster& raster = job.raster;
    const auto forEachPixel = [&](auto visit) {
        std::atomic<int> nextRow = 0;
        pool.run([&] {
            Tracer tracer(*job.scene);
            for (int y = nextRow++; y < raster.height(); y = nextRow++) {
                for (int x = 0; x < raster.width(); ++x) {
                    if (pool.shouldStop(true)) return;
                    visit(tracer, x, y, indexOf(raster, x, y));
                }
            }
        });
    };

    std::vector<float> rough(raster.pixels());
    forEachPixel([&](Tracer& tracer, int x, int y, size_t pixel) {
        rough[pixel] = pixelAlpha(job, tracer, x, y, samples);
    });
    Alpha alpha{rough, std::vector<uint32_t>(rough.size(), samples)};
    const float halfOfOneRay = 0.5F / static_cast<float>(samples);
    forEachPixel([&](Tracer& tracer, int x, int y, size_t pixel) {
        if (!nearEdge(raster, rough, x, y, halfOfOneRay)) return;
        alpha.samples[pixel] *= kEdgeFactor;
        alpha.values[pixel] = pixelAlpha(job, tracer, x, y, alpha.samples[pixel]);
    });
    return alpha;
}

} // namespace rjmlt
