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
    static constexpr bool kSplats = true, kStartsAtCamera = true;

    explicit Bdpt(const Options& options) : only_(options.only) {}

    template <class Found> void run(Walker& walker, PixelSample& sample, Found&& found) {
        paths_.run(walker, sample, [&](const Connection& connection) {
            if (!only_ || *only_ == connection.technique.light) {
                found(connection, connection.weighted());
            }
        });
    }

private:
    BidirectionalSample paths_;
    std::optional<int> only_;
};

} // namespace rjmlt
