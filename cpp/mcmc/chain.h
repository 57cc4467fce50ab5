// The Metropolis-Hastings loop that every Markov chain integrator runs.
#pragma once

#include <array>
#include <utility>

#include "film/film.h"
#include "mcmc/sample_sizes.h"

namespace rjmlt {

enum class Move : uint8_t { Small, Large, Technique };
inline constexpr size_t kMoves = 3;

/// The probabilities of a large step and of a reversible jump. Small steps take the rest.
struct MoveMix {
    double large = 0, jump = 0;
};

/// Counters of one chain, or of all chains of one path length.
struct ChainStats {
    uint64_t steps = 0, nonFinite = 0;
    std::array<uint64_t, kMoves> proposed{}, accepted{};
    /// The summed importance of all large-step proposals. They are independent samples, so they
    /// also estimate the brightness.
    double largeSum = 0;
    SampleSizes largeSizes; ///< Of those proposals.

    void count(Move move, bool wasAccepted) {
        ++proposed[static_cast<size_t>(move)];
        accepted[static_cast<size_t>(move)] += wasAccepted ? 1 : 0;
    }
    [[nodiscard]] uint64_t largeSteps() const { return proposed[static_cast<size_t>(Move::Large)]; }

    ChainStats& operator+=(const ChainStats& other) {
        steps += other.steps;
        nonFinite += other.nonFinite;
        largeSum += other.largeSum;
        largeSizes += other.largeSizes;
        for (size_t move = 0; move < kMoves; ++move) {
            proposed[move] += other.proposed[move];
            accepted[move] += other.accepted[move];
        }
        return *this;
    }

    void transfer(Archive& archive) {
        archive.integer(steps);
        archive.integer(nonFinite);
        for (uint64_t& each : proposed) archive.integer(each);
        for (uint64_t& each : accepted) archive.integer(each);
        archive.weight(largeSum);
        largeSizes.transfer(archive);
    }
};

/// The chains' scalar target function, called "importance" as in the MLT literature: a path's
/// contribution to the image's mean over pixels and channels.
inline double importanceOf(Rgb value, Vec2 film, const Raster& raster) {
    return value.mean() * raster.coverage(film);
}

/// Holds a chain's current sample and its proposal. Each has an `importance` and a `splat`.
/// `proposalRatio` is the density of proposing the way back, over that of the last proposal.
template <class S>
concept ChainState = requires(S state, Rng& rng, ChainStats& stats, SplatQueue& film) {
    { state.propose(true, rng) } -> std::same_as<Move>;
    { state.proposalRatio() } -> std::same_as<double>;
    state.accept(rng);
    state.jump(rng, stats);
    state.current().splat(film, state.proposal().importance);
};

/// Takes `steps` steps, each of which adds `weight` to the film. It splats expected values (Veach
/// 1997): with the acceptance probability a, the proposal gets the weight a and the current sample
/// 1 - a.
template <ChainState State>
void runChain(State& state, const MoveMix& mix, uint64_t steps, double weight, Rng& rng,
              SplatQueue& film, ChainStats& stats) {
    const auto splat = [&](const auto& sample, double share) {
        if (share > 0 && sample.importance > 0) {
            sample.splat(film, share * weight / sample.importance);
        }
    };
    double currentWeight = 0; // The current sample's weight so far. It is splatted on leaving it.
    for (uint64_t step = 0; step < steps; ++step) {
        const double u = rng.uniform();
        if (u < mix.jump) {
            state.jump(rng, stats);
            currentWeight += 1;
            continue;
        }
        const bool large = u < mix.jump + mix.large;
        const Move move = state.propose(large, rng);
        double proposed = state.proposal().importance;
        if (!std::isfinite(proposed)) {
            ++stats.nonFinite;
            proposed = 0;
        }
        if (large) {
            stats.largeSum += proposed;
            stats.largeSizes.add(proposed);
        }

        proposed *= state.proposalRatio();
        const double acceptance =
            proposed > 0 ? std::min(1.0, proposed / state.current().importance) : 0;
        const bool accepted = rng.uniform() < acceptance;
        stats.count(move, accepted);
        currentWeight += 1 - acceptance;
        if (accepted) {
            splat(state.current(), std::exchange(currentWeight, acceptance));
            state.accept(rng);
        } else {
            splat(state.proposal(), acceptance);
        }
    }
    splat(state.current(), currentWeight);
    stats.steps += steps;
}

} // namespace rjmlt
