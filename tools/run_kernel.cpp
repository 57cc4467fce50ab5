// Runs the portable traversal kernel alone, so that a test can cross-compile it. It reads what
// `probes::packRays` makes of a scene without analytic shapes. For each ray it writes the outcome
// of a shadow ray, and the outcome, the distance, the primitive and the instance of the closest
// hit.
#include <cstdio>
#include <cstring>
#include <vector>

#include "geometry/batch/layout.h"

int main() {
    using namespace rjmlt;
    std::vector<wide::Line> lines;
    for (wide::Line line{}; std::fread(&line, sizeof line, 1, stdin) == 1;) lines.push_back(line);
    uint32_t header[4];
    std::memcpy(header, lines.data(), sizeof header);
    const auto [triangles, objects, deepestStack, count] = header;
    const wide::Tree tree{&lines[1 + count], {triangles, objects}, deepestStack, nullptr, nullptr};

    std::vector<wide::Line> scratch(wide::kRaysInFlight * wide::scratchLines(tree));
    const auto trace = [&](bool shadows) {
        std::vector<BatchRay> rays(tree.lines - &lines[1]);
        std::memcpy(static_cast<void*>(rays.data()), &lines[1], rays.size() * sizeof(BatchRay));
        std::vector<BatchRay*> batch;
        for (BatchRay& ray : rays) batch.push_back(&ray);
        wide::traverse<4>(tree, shadows, batch.data(), batch.size(), scratch.data());
        return rays;
    };
    const std::vector<BatchRay> shadows = trace(true), closest = trace(false);
    for (size_t i = 0; i < count; ++i) {
        const BatchRay& ray = closest[i];
        std::printf("%d %d %.17g %u %d\n", static_cast<int>(shadows[i].outcome),
                    static_cast<int>(ray.outcome), static_cast<double>(ray.t), ray.primitive,
                    static_cast<int>(ray.instance));
    }
}
