// Bidirectional path tracing (Veach 1997, chapter 10).
#pragma once

#include <optional>

#include "paths/bidirectional.h"
#include "paths/pixel_sample.h"

namespace rjmlt {

class Bdpt {
public:
    struct Options {
        std::optional<int> only; ///< Keeps only the technique with this many light vertices.
    };
    static constexpr bool kSplats = true;

    Bdpt(const View&, const Options& options) : only_(options.only) {}

    template <class SampleAt, class Found>
    void run(Walker& walker, size_t count, SampleAt&& sampleAt, Found&& found) {
        for (size_t i = 0; i < count; ++i) {
            paths_.run(walker, sampleAt(i), [&](const Connection& connection) {
                if (!only_ || *only_ == connection.technique.light) {
                    found(i, connection, connection.weighted());
                }
            });
        }
    }

private:
    BidirectionalSample paths_;
    std::optional<int> only_;
};

} // namespace rjmlt
