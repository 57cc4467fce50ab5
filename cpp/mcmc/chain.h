// The Metropolis-Hastings loop that every Markov chain integrator runs.
#pragma once

#include <array>
#include <utility>

#include "film/film.h"

namespace rjmlt {

enum class Move : uint8_t { Small, Large, Technique };
inline constexpr size_t kMoves = 3;

/// How often each move is proposed. Small steps take the rest.
struct MoveMix {
    double large = 0, jump = 0;
};

/// What a chain, or all chains of one length, have done.
struct ChainStats {
    uint64_t steps = 0, nonFinite = 0;
    std::array<uint64_t, kMoves> proposed{}, accepted{};
    double largeSum = 0; ///< Of the large steps' importance: independent samples of the brightness.

    void count(Move move, bool wasAccepted) {
        ++proposed[static_cast<size_t>(move)];
        accepted[static_cast<size_t>(move)] += wasAccepted ? 1 : 0;
    }
    [[nodiscard]] uint64_t largeSteps() const { return proposed[static_cast<size_t>(Move::Large)]; }

    ChainStats& operator+=(const ChainStats& other) {
        steps += other.steps;
        nonFinite += other.nonFinite;
        largeSum += other.largeSum;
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
    }
};

/// The target function: what a path adds to the image's mean, over pixels and channels.
inline double importanceOf(Rgb value, Vec2 film, const Raster& raster) {
    return value.mean() * raster.coverage(film);
}

/// A state of a chain and a proposal, each with an `importance` and a way to `splat` itself.
template <class S>
concept ChainState = requires(S state, Rng& rng, ChainStats& stats, SplatQueue& film) {
    { state.propose(true, rng) } -> std::same_as<Move>;
    state.accept(rng);
    state.jump(rng, stats);
    state.current().splat(film, state.proposal().importance);
};

/// Takes `steps` steps, each of which adds `weight` to the film. Both the state and the proposal
/// are splatted, by their expected share of the step.
template <ChainState State>
void runChain(State& state, const MoveMix& mix, uint64_t steps, double weight, Rng& rng,
              SplatQueue& film, ChainStats& stats) {
    const auto splat = [&](const auto& sample, double share) {
        if (share > 0 && sample.importance > 0) {
            sample.splat(film, share * weight / sample.importance);
        }
    };
    double held = 0; // The share that the current state has gathered so far.
    for (uint64_t step = 0; step < steps; ++step) {
        const double u = rng.uniform();
        if (u < mix.jump) {
            state.jump(rng, stats);
            held += 1;
            continue;
        }
        const bool large = u < mix.jump + mix.large;
        const Move move = state.propose(large, rng);
        double proposed = state.proposal().importance;
        if (!std::isfinite(proposed)) {
            ++stats.nonFinite;
            proposed = 0;
        }
        if (large) stats.largeSum += proposed;

        const double chance =
            proposed > 0 ? std::min(1.0, proposed / state.current().importance) : 0;
        const bool accepted = rng.uniform() < chance;
        stats.count(move, accepted);
        held += 1 - chance;
        if (accepted) {
            splat(state.current(), std::exchange(held, chance));
            state.accept(rng);
        } else {
            splat(state.proposal(), chance);
        }
    }
    splat(state.current(), held);
    stats.steps += steps;
}

} // namespace rjmlt
