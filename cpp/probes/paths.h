// Whole paths of one length, from rows of random numbers: the camera's blocks, then the light's.
// A technique is given by its number of light vertices.
#pragma once

#include <functional>

#include "mcmc/multiplexed.h"
#include "probes/stage.h"

namespace rjmlt::probes {

class Paths {
public:
    /// A row for each path. A path with no contribution has NaN positions, and zeros elsewhere.
    struct Traced {
        std::vector<double> vertices, specular, distant, weights; ///< For each vertex or technique.
        std::vector<double> film, value, weight;
    };
    /// How often a chain used each technique, and that technique's mean MIS weight.
    struct Usage {
        std::vector<double> use, weights; ///< Means, for each technique.
        ChainStats stats;
    };

    Paths(Stage stage, int length);

    [[nodiscard]] size_t vertices() const { return static_cast<size_t>(length_) + 1; }
    [[nodiscard]] size_t dimensions() const { return (2 * vertices() - 1) * Block::kSize; }

    [[nodiscard]] Traced trace(std::span<const double> u, std::span<const int> techniques) const;
    /// Converts each row of `u` from one technique to another that gives the same path. A row
    /// becomes NaN unless both techniques can sample its path.
    void invert(std::span<double> u, std::span<const int> from, std::span<const int> to,
                uint64_t seed) const;
    /// `poll` is called every few milliseconds, and may throw.
    [[nodiscard]] Usage runChain(const MultiplexedState::Options& options, const MoveMix& mix,
                                 uint64_t steps, uint64_t seed,
                                 const std::function<void()>& poll) const;

private:
    [[nodiscard]] Technique techniqueOf(int light) const;

    Stage stage_;
    int length_;
};

} // namespace rjmlt::probes
