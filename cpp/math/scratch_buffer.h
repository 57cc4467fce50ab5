// Memory for a few small objects that are dropped together. It is kept for the next ones, so in the
// steady state nothing is allocated.
#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <new>
#include <type_traits>

namespace rjmlt {

class ScratchBuffer {
public:
    ScratchBuffer() = default;
    ScratchBuffer(const ScratchBuffer&) = delete;
    ScratchBuffer& operator=(const ScratchBuffer&) = delete;
    ~ScratchBuffer() = default;

    /// The object stays where it is until `clear`. Its constructor may make others.
    template <class T, class Argument> const T& make(const Argument& argument) {
        static_assert(std::is_trivially_destructible_v<T>);
        static_assert(sizeof(T) <= kCellSize && alignof(T) <= alignof(Cell));
        std::unique_ptr<Cell>& cell = last_ != nullptr ? last_->next : first_;
        if (!cell) [[unlikely]] {
            allocate(cell);
        }
        last_ = cell.get();
        return *new (cell->bytes.data()) T(argument);
    }
    void clear() { last_ = nullptr; }

private:
    static constexpr size_t kCellSize = 304;

    struct alignas(16) Cell {
        std::array<std::byte, kCellSize> bytes;
        std::unique_ptr<Cell> next;

        [[gnu::noinline]] ~Cell() = default;
    };

    [[gnu::noinline]] static void allocate(std::unique_ptr<Cell>& cell) {
        cell = std::make_unique_for_overwrite<Cell>();
    }

    std::unique_ptr<Cell> first_;
    Cell* last_ = nullptr; ///< The last cell in use.
};

} // namespace rjmlt
