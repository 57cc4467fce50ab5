// Path tracing, with the rays of many samples traced together.
#pragma once

#include "paths/path_tracer.h"
#include "paths/wavefront.h"

namespace rjmlt {

class Pt {
public:
    struct Options {};
    static constexpr bool kSplats = false;

    Pt(const View& view, const Options&) : wavefront_(view) {}

    template <class SampleAt, class Found>
    void run(Walker& walker, size_t count, SampleAt&& sampleAt, Found&& found) {
        wavefront_.run(
            count, [&](PathTracer& walk, size_t i) { return walk.start(walker, sampleAt(i)); },
            [&](PathTracer& walk, size_t i) {
                return walk.resume(
                    walker, [&](const Connection& path, Rgb value) { found(i, path, value); },
                    [](const Subpath&) {});
            });
    }

private:
    Wavefront<PathTracer> wavefront_;
};

} // namespace rjmlt
