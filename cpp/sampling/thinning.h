// Russian roulette over a list of weighted samples.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace rjmlt {

/// Thins `items` to at most `limit` + 1, and keeps the expected `weight` of each. An item below the
/// threshold total / `limit` survives with probability weight / threshold, and then takes the
/// threshold as its weight. The one uniform number `u` decides all items, by systematic sampling.
template <class T> void thin(std::vector<T>& items, size_t limit, double u) {
    double total = 0;
    for (const T& item : items) total += item.weight;
    const double threshold = total / static_cast<double>(std::max<size_t>(limit, 1));
    for (T& item : items) {
        if (item.weight >= threshold) continue;
        u += item.weight / threshold;
        item.weight = std::floor(u) * threshold;
        u -= std::floor(u);
    }
    std::erase_if(items, [](const T& item) { return item.weight == 0; });
    items.shrink_to_fit();
}

} // namespace rjmlt
