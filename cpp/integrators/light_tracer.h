// Light tracing: a light subpath, with each vertex connected to the lens. Specular surfaces that
// the camera sees directly are black.
#pragma once

#include "paths/bidirectional.h"
#include "paths/pixel_sample.h"

namespace rjmlt {

class LightTracer {
public:
    struct Options {};
    static constexpr bool kSplats = true, kStartsAtCamera = false;

    explicit LightTracer(const Options&) {}

    template <class Found> void run(Walker& walker, PixelSample& sample, Found&& found) {
        walker.start(camera_, sample(camera_, 0).numbers());
        BidirectionalSample::walk(walker, light_, sample);
        Connection connection;
        for (int s = 1; s <= light_.size(); ++s) {
            if (walker.connect(camera_, light_, {s, 1}, connection)) {
                found(connection, connection.value);
            }
        }
    }

private:
    Subpath camera_{Transport::Radiance}, light_{Transport::Importance};
};

} // namespace rjmlt
