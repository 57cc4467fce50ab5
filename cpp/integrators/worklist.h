// The state of each work unit of a stage: open, assigned to another process, or done.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <optional>
#include <vector>

namespace rjmlt {

/// Any thread may `take` a unit and `set` the one that it took. Other changes are allowed only
/// while no thread is working.
class Worklist {
public:
    enum class State : uint8_t { Open, Assigned, Done };

    void reset(size_t count, State state = State::Open) {
        states_.assign(count, state);
        limit_ = count;
        done_ = state == State::Done ? count : 0;
    }
    /// Restricts the stage to its first `limit` units. Returns false, and changes nothing, if a
    /// later unit is already done.
    bool limitTo(size_t limit) {
        limit = std::min(limit, count());
        const auto beyond = states_.begin() + static_cast<ptrdiff_t>(limit);
        if (std::find(beyond, states_.end(), State::Done) != states_.end()) return false;
        limit_ = limit;
        return true;
    }

    /// Restarts `take` from the first open unit.
    void rewind() { next_ = 0; }
    /// Makes `take` return nothing from now on. It may be called while threads work.
    void close() { next_ = count(); }
    std::optional<size_t> take() {
        for (size_t unit = next_++; unit < limit_; unit = next_++) {
            if (states_[unit] == State::Open) return unit;
        }
        return {};
    }

    void set(size_t unit, State state) {
        if (states_[unit] == State::Done) --done_;
        if (state == State::Done) ++done_;
        states_[unit] = state;
    }
    [[nodiscard]] State operator[](size_t unit) const { return states_[unit]; }

    [[nodiscard]] std::vector<size_t> open() const {
        std::vector<size_t> units;
        for (size_t unit = 0; unit < limit_; ++unit) {
            if (states_[unit] == State::Open) units.push_back(unit);
        }
        return units;
    }
    [[nodiscard]] size_t count() const { return states_.size(); }
    [[nodiscard]] size_t done() const { return done_; }
    [[nodiscard]] bool complete() const { return done_ >= limit_; }

private:
    std::vector<State> states_;
    size_t limit_ = 0;
    alignas(64) std::atomic<size_t> next_ = 0;
    std::atomic<size_t> done_ = 0;
};

} // namespace rjmlt
