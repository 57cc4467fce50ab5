// Path tracing: the camera walk, with a fresh light sample at each vertex.
#pragma once

#include "paths/pixel_sample.h"
#include "paths/walker.h"

namespace rjmlt {

class PathTracer {
public:
    struct Options {};
    static constexpr bool kSplats = false;

    explicit PathTracer(const Options&) {}

    /// Calls `found(connection, weighted value)` for each path that carries light.
    template <class Found> void run(Walker& walker, PixelSample& sample, Found&& found) {
        // The power heuristic, between the two techniques that a path tracer has.
        const auto report = [&] {
            found(connection_, connection_.value * (1 / (1 + square(otherTechnique(connection_)))));
        };
        walker.start(camera_, sample(camera_, 0).numbers());
        while (walker.extendOrStop(camera_, sample(camera_, camera_.size()))) {
            const int t = camera_.size();
            const Vertex& vertex = camera_.last();
            if (vertex.point.light >= 0 && walker.connect(camera_, light_, {0, t}, connection_)) {
                report();
            }
            const Numbers numbers = sample.lightSample(t - 1);
            if (vertex.point.connectable() && walker.start(light_, numbers) &&
                walker.connect(camera_, light_, {1, t}, connection_)) {
                report();
            }
        }
    }

    /// The density of the path tracer's other technique, over that of the one that it used.
    [[nodiscard]] double otherTechnique(const Connection& connection) const {
        if (connection.technique.light == 1) return connection.light.arriving * light_[0].dVCM;
        return camera_.size() > 2 ? connection.camera.arriving * camera_.last().dVCM : 0;
    }
    /// The walks behind the connection that `found` is given.
    [[nodiscard]] const Subpath& camera() const { return camera_; }
    [[nodiscard]] const Subpath& light() const { return light_; }

private:
    Subpath camera_{Transport::Radiance}, light_{Transport::Importance};
    Connection connection_;
};

} // namespace rjmlt
