// Light tracing: a light subpath, with each vertex connected to the lens. Specular surfaces that
// the camera sees directly are black.
#pragma once

#include "paths/bidirectional.h"
#include "paths/pixel_sample.h"

namespace rjmlt {

class LightTracer {
public:
    struct Options {};
    static constexpr bool kSplats = true;

    LightTracer(const View&, const Options&) {}

    template <class SampleAt, class Found>
    void run(Walker& walker, size_t count, SampleAt&& sampleAt, Found&& found) {
        for (size_t i = 0; i < count; ++i) {
            PixelSample sample = sampleAt(i);
            walker.start(camera_, sample(camera_, 0).numbers());
            BidirectionalSample::walk(walker, light_, sample);
            Connection connection;
            for (int s = 1; s <= light_.size(); ++s) {
                if (walker.connect(camera_, light_, {s, 1}, connection)) {
                    found(i, connection, connection.value);
                }
            }
        }
    }

private:
    Subpath camera_{Transport::Radiance}, light_{Transport::Importance};
};

} // namespace rjmlt
