// Path tracing: a camera walk, with next-event estimation at each vertex.
#pragma once

#include "paths/path.h"
#include "paths/pixel_sample.h"
#include "paths/walker.h"

namespace rjmlt {

/// One walk, which pauses at each vertex for its shadow ray and its next ray. It needs a view with
/// `directLightSampling`.
class PathTracer {
public:
    /// Starts a sample, and returns whether it waits for rays. With `lobes`, the walk goes on only
    /// for as long as it survives those, and takes no light samples.
    bool start(Walker& walker, const PixelSample& sample, const LobeRoulette& lobes = {}) {
        PixelSample& numbers = sample_.emplace(sample);
        lobes_ = lobes;
        etaScale_ = 1;
        lights_ = false;
        walker.start(camera_, numbers(camera_, 0).numbers());
        return steps_ = walker.beginStep(camera_, numbers(camera_, 1), 1, lobes_, step_);
    }

    /// Goes on to the next vertex, and returns whether it waits again. It calls
    /// `found(connection, weighted value)` for each path that carries light, and `visit(subpath)`
    /// at each vertex after the lens, after its emission and before it scatters.
    template <class Found, class Visit> bool resume(Walker& walker, Found&& found, Visit&& visit) {
        // The power heuristic, between the two techniques that a path tracer has.
        const auto report = [&] {
            found(connection_, connection_.value * (1 / (1 + square(otherTechnique()))));
        };
        // NOLINTNEXTLINE(bugprone-unchecked-optional-access): `start` has set it.
        PixelSample& numbers = *sample_;
        if (lights_ && walker.finishDirect(camera_, light_, shadow_, connection_)) report();
        if (!steps_ || !walker.finishStep(camera_, numbers.block(), step_)) return false;

        const int t = camera_.size();
        const Vertex& vertex = camera_.last();
        if (t > 2) etaScale_ *= etaSquared(camera_[t - 2], -vertex.back);
        if (vertex.point.light >= 0 && walker.connect(camera_, light_, {0, t}, connection_)) {
            report();
        }
        visit(camera_);
        if (vertex.point.material == nullptr) return false;
        if (lobes_.widestPdf == 0) {
            const Numbers light = numbers.lightSample(t - 1);
            lights_ = vertex.point.connectable() &&
                      walker.beginDirect(camera_, light_, light, shadow_, connection_);
        }
        steps_ = walker.beginStep(camera_, numbers(camera_, t),
                                  Walker::survival(camera_, etaScale_), lobes_, step_);
        return steps_ || lights_;
    }
    void prefetch() const { camera_.prefetch(); }
    BatchRay* bounce() { return steps_ ? &step_.ray : nullptr; }
    BatchRay* shadow() { return lights_ ? &shadow_.ray : nullptr; }

    /// A whole sample, with single rays.
    template <class Found, class Visit>
    void run(Walker& walker, const PixelSample& sample, Found&& found, Visit&& visit) {
        for (bool waits = start(walker, sample); waits;) waits = resume(walker, found, visit);
    }

    // The rest describes the path that `found` is given. With `length`, `point`, `specular` and
    // `lightDensities` it reads like a `Path`, at a constant cost.

    [[nodiscard]] const Subpath& camera() const { return camera_; }
    [[nodiscard]] const Subpath& light() const { return light_; }
    [[nodiscard]] int length() const { return connection_.technique.length(); }
    [[nodiscard]] const Point& point(int i) const {
        return i < camera_.size() ? camera_[i].point : light_[0].point;
    }
    [[nodiscard]] bool specular(int i) const {
        return i < camera_.size() - 1 && camera_[i].specular;
    }
    [[nodiscard]] double cameraPdf(int i) const { return camera_[i].pdf; }
    [[nodiscard]] int crossings(int i) const {
        return (i + 1 < camera_.size() ? camera_[i + 1].passage : connection_.passage).crossings;
    }
    [[nodiscard]] LightDensities lightDensities() const {
        const double own = hit() ? camera_.last().pdf : light_[0].pdf;
        return {hit() ? own : connection_.light.arriving, own * (1 + otherTechnique())};
    }
    /// The contribution over the density of its technique, without Russian roulette.
    [[nodiscard]] Rgb withoutRoulette() const {
        return connection_.value * camera_.last().survival;
    }
    /// The mean of what the light point emits.
    [[nodiscard]] double emitted(const Lights& lights) const {
        if (hit()) return lights.source(camera_.last().point).color.mean();
        return light_[0].throughput.mean() * light_[0].pdf;
    }
    /// The direction in which the light leaves the last vertex.
    [[nodiscard]] Vec3 fromLight() const {
        return hit() ? camera_.last().back : -connection_.toLight;
    }
    /// The density of the path tracer's other technique, over that of the one that it used.
    [[nodiscard]] double otherTechnique() const {
        if (!hit()) return connection_.light.arriving * light_[0].dVCM;
        if (camera_.size() <= 2) return 0;
        return connection_.camera.arriving * connection_.directRatio * camera_.last().dVCM;
    }

private:
    [[nodiscard]] bool hit() const { return connection_.technique.light == 0; }

    /// The inverse of the factor by which refraction at `vertex`, into `w`, scaled the throughput.
    /// Roulette ignores that factor, or paths inside glass would end early.
    static double etaSquared(const Vertex& vertex, const Vec3& w) {
        const double ior = vertex.point.material->traits().ior;
        if (ior == 1) return 1;
        const Vec3& normal = vertex.point.frame.n;
        if (dot(normal, vertex.back) * dot(normal, w) > 0) return 1;
        return square(dot(normal, w) < 0 ? ior : 1 / ior);
    }

    Subpath camera_{Transport::Radiance}, light_{Transport::Importance};
    bool steps_ = false, lights_ = false; ///< Whether it waits for `step_`, and for `shadow_`.
    double etaScale_ = 1;
    LobeRoulette lobes_;
    Deferred<OpenStep> step_;
    Deferred<OpenConnection> shadow_;
    std::optional<PixelSample> sample_;
    Connection connection_;
};

} // namespace rjmlt
