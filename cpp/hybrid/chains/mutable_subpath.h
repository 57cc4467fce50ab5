// One subpath of a chain's state, with a proposal that keeps its first vertices and traces rays
// only for the others.
#pragma once

#include <array>
#include <vector>

#include "paths/walker.h"

namespace rjmlt {

class MutableSubpath {
public:
    explicit MutableSubpath(Transport transport) : paths_{Subpath(transport), Subpath(transport)} {}

    [[nodiscard]] const Subpath& current() const { return paths_[current_]; }
    [[nodiscard]] const Subpath& proposal() const {
        return paths_[changed_ ? 1 - current_ : current_];
    }

    /// Proposes `size` vertices, of which the first `keep` are the current ones. `fill(i, block)`
    /// supplies the numbers of each other one. With a `receiver`, the first vertex is a light point
    /// sampled for it. False if the walk ends early.
    template <class Fill>
    bool propose(Walker& walker, int keep, int size, Fill&& fill, const Point* receiver = nullptr) {
        changed_ = keep < size;
        if (!changed_) return true;
        Subpath& path = paths_[1 - current_];
        // The vertices that the two subpaths share are not copied again. The last of them may
        // differ, as a walk writes its reverse density to the vertex that it leaves.
        path.resume(current(), keep <= kept_ ? keep : std::max(kept_ - 1, 0), keep);
        kept_ = keep;
        if (std::ssize(blocks_) < size) blocks_.resize(static_cast<size_t>(size));
        for (int i = keep; i < size; ++i) {
            Block& block = blocks_[static_cast<size_t>(i)];
            fill(static_cast<size_t>(i), block);
            if (receiver != nullptr) return walker.startDirect(path, *receiver, block.numbers());
            if (!(i == 0 ? walker.start(path, block.numbers()) : walker.extend(path, block))) {
                return false;
            }
        }
        return true;
    }

    /// Makes the proposal current, and writes its new blocks to `numbers`.
    void accept(std::vector<Block>& numbers) {
        if (!changed_) return;
        current_ = 1 - current_;
        changed_ = false;
        std::copy(blocks_.begin() + kept_, blocks_.begin() + current().size(),
                  numbers.begin() + kept_);
    }

private:
    std::array<Subpath, 2> paths_;
    std::vector<Block> blocks_;
    size_t current_ = 0;
    int kept_ = 0; ///< How many vertices the two subpaths have in common.
    bool changed_ = false;
};

} // namespace rjmlt
