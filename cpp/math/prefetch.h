// Starting to load memory before it is needed.
#pragma once

namespace rjmlt {

/// GCC takes a function that only calls `__builtin_prefetch` to have no effect, and removes the
/// calls to it. The empty assembly statement prevents that.
inline void prefetch(const void* address) {
    __builtin_prefetch(address);
    // NOLINTNEXTLINE(portability-no-assembler): it holds no instruction.
    asm volatile("");
}

} // namespace rjmlt
