#include "integrators/thread_pool.h"

#include <condition_variable>
#include <exception>
#include <mutex>
#include <utility>

#include "math/require.h"

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace rjmlt {
namespace {

constexpr std::chrono::milliseconds kPollInterval{50};

/// The throughput of a long path can become denormal, and arithmetic on denormals is very slow.
void flushDenormalsOnThisThread() {
#ifdef __SSE2__
    _mm_setcsr(_mm_getcsr() | 0x8040U);
#endif
}

} // namespace

ThreadPool::ThreadPool(int threads, std::optional<double> seconds, std::function<void()> poll)
    : threads_(threads), poll_(std::move(poll)) {
    require(threads >= 1 && threads <= 4096, "threads must be between 1 and 4096");
    if (!seconds) return;
    require(*seconds >= 0, "the time must not be negative");
    const std::chrono::duration<double> limit(std::min(*seconds, 1e9));
    deadline_ = Clock::now() + std::chrono::duration_cast<Clock::duration>(limit);
}

void ThreadPool::run(const std::function<void()>& work) {
    std::mutex mutex;
    std::condition_variable finished;
    std::exception_ptr failure;
    int done = 0;
    const auto guarded = [&](const auto& action) {
        try {
            action();
        } catch (...) {
            const std::scoped_lock lock(mutex);
            if (!failure) failure = std::current_exception();
            failed_ = true;
        }
    };

    guarded([&] {
        for (int i = 0; i < threads_; ++i) {
            workers_.emplace_back([&] {
                flushDenormalsOnThisThread();
                guarded(work);
                const std::scoped_lock lock(mutex);
                ++done;
                finished.notify_one();
            });
        }
    });
    for (bool allDone = false; !allDone;) {
        if (Clock::now() >= nextPoll_) {
            if (!failed_) guarded(poll_);
            nextPoll_ = Clock::now() + kPollInterval;
        }
        std::unique_lock lock(mutex);
        allDone = finished.wait_until(lock, timedOut_ ? nextPoll_ : std::min(nextPoll_, deadline_),
                                      [&] { return std::cmp_equal(done, workers_.size()); });
        if (Clock::now() >= deadline_) timedOut_ = true;
    }
    halt();
    workers_.clear();
    halted_ = false;
    if (failure) std::rethrow_exception(failure);
}

void ThreadPool::halt() {
    halted_ = true;
    for (std::thread& worker : workers_) {
        if (worker.joinable()) worker.join();
    }
}

} // namespace rjmlt
