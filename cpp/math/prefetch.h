// Starting to load memory before it is needed.
#pragma once

#include <span>

namespace rjmlt {

/// GCC takes a function that only calls `__builtin_prefetch` to have no effect, and removes the
/// calls to it. The empty assembly statement prevents that.
inline void prefetch(const void* address) {
    __builtin_prefetch(address);
    // NOLINTNEXTLINE(portability-no-assembler): it holds no instruction.
    asm volatile("");
}

/// There must be at least one.
template <class T> void prefetchAll(std::span<T> values) {
    const auto* bytes = reinterpret_cast<const char*>(values.data());
    for (size_t i = 0; i < values.size_bytes(); i += 64) prefetch(bytes + i);
    prefetch(bytes + values.size_bytes() - 1);
}

} // namespace rjmlt
