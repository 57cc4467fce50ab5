// The settings of `rjmlt+`, which the docstring of `RJMLTPlus` describes.
#pragma once

#include <cstdint>
#include <optional>

namespace rjmlt {

struct HybridSettings {
    /// A value that is given is not adapted.
    std::optional<double> threshold, steps;
    bool evenNoise = true;
    uint64_t chainSteps = 0;
    double jump = 0, partialStep = 0, tilt = 1;

    // The parts that can be switched off.
    bool adaptiveSampling = true, specularWalks = true, pathReuse = true;
    bool lightTracing = true, connections = true, merging = true, emissionGuiding = true;
    bool chains = true, bidirectionalSeeds = true;
};

} // namespace rjmlt
