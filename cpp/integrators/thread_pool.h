// The worker threads of one call into the core, with a time limit and a way to interrupt them.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <optional>
#include <thread>
#include <vector>

namespace rjmlt {

/// Stopping is cooperative: the work must ask `shouldStop` often.
class ThreadPool {
public:
    /// `seconds` is the time limit, counted from now. `poll` runs on the calling thread about 20
    /// times a second, and stops the work by throwing.
    ThreadPool(int threads, std::optional<double> seconds, std::function<void()> poll);

    /// Runs `work` on every thread and waits for them. Rethrows what any of them or `poll` threw.
    void run(const std::function<void()>& work);

    /// Ends the current `run` early and joins its threads. For use from within `poll`.
    void halt();

    /// Whether the work should return now. Work without which there would be no image at all is
    /// `essential`, and ignores the time limit.
    [[nodiscard]] bool shouldStop(bool essential) const {
        return failed_.load(std::memory_order_relaxed) || halted_.load(std::memory_order_relaxed) ||
               (!essential && timedOut_.load(std::memory_order_relaxed));
    }

private:
    using Clock = std::chrono::steady_clock;

    int threads_;
    std::function<void()> poll_;
    Clock::time_point deadline_ = Clock::time_point::max(), nextPoll_ = Clock::now();
    std::vector<std::thread> workers_;
    std::atomic<bool> failed_ = false, halted_ = false, timedOut_ = false;
};

} // namespace rjmlt
