#include "integrators/alpha.h"

#include "sampling/sobol.h"
#include "scene/tracer.h"

namespace rjmlt {
namespace {

constexpr uint64_t kStream = 0x616c7068;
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
        PaddedSobol sobol(streamSeed(kStream, x, y), i);
        const Vec2 onLens = sobol.next2();
        const Vec2 film = job.raster.sample(x, y, sobol.next2());
        sum += transmittance(job.view.camera, tracer, onLens, film);
    }
    return static_cast<float>(1 - sum / samples);
}

} // namespace

std::vector<float> traceAlpha(const Job& job, uint32_t samples, ThreadPool& pool) {
    require(samples >= 1 && samples <= 65536, "passes take from 1 to 65536 samples per pixel");
    const int width = job.raster.width(), height = job.raster.height();
    const auto indexOf = [&](int x, int y) {
        return static_cast<size_t>(y) * static_cast<size_t>(width) + static_cast<size_t>(x);
    };
    const auto imageOf = [&](auto pixel) {
        std::vector<float> image(job.raster.pixels());
        std::atomic<int> nextRow = 0;
        pool.run([&] {
            Tracer tracer(*job.scene);
            for (int y = nextRow++; y < height; y = nextRow++) {
                for (int x = 0; x < width; ++x) {
                    if (pool.shouldStop(true)) return;
                    image[indexOf(x, y)] = pixel(tracer, x, y);
                }
            }
        });
        return image;
    };

    const std::vector<float> rough = imageOf(
        [&](Tracer& tracer, int x, int y) { return pixelAlpha(job, tracer, x, y, samples); });
    // An edge is a step of more than half of what one ray adds.
    const float step = 0.5F / static_cast<float>(samples);
    return imageOf([&](Tracer& tracer, int x, int y) {
        const float own = rough[indexOf(x, y)];
        for (int j = std::max(y - kEdgeRadius, 0); j < std::min(y + kEdgeRadius + 1, height); ++j) {
            for (int i = std::max(x - kEdgeRadius, 0); i < std::min(x + kEdgeRadius + 1, width);
                 ++i) {
                if (std::abs(rough[indexOf(i, j)] - own) > step) {
                    return pixelAlpha(job, tracer, x, y, kEdgeFactor * samples);
                }
            }
        }
        return own;
    });
}

} // namespace rjmlt
