// A whole path, independent of the technique that made it: its MIS weights, and the inverse walk
// that finds the random numbers with which another technique makes it.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "paths/walker.h"

namespace rjmlt {

/// The random numbers of one path: a stream of blocks for each subpath.
struct PathNumbers {
    std::vector<Block> camera, light;

    /// With room for every technique of a length.
    explicit PathNumbers(int length)
        : camera(static_cast<size_t>(length) + 1), light(static_cast<size_t>(length)) {}

    Block& operator()(const Subpath& path, int i) {
        return (path.transport() == Transport::Radiance ? camera : light)[static_cast<size_t>(i)];
    }
};

/// Two subpaths and their connection.
struct TracedPath {
    Subpath camera{Transport::Radiance}, light{Transport::Importance};
    Connection connection;

    /// Walks both subpaths to their full size, with no roulette, and gives up at the first miss.
    /// `block(subpath, i)` supplies each block just before it is read.
    template <class Blocks> bool trace(Walker& walker, Technique technique, Blocks&& block) {
        const auto walk = [&](Subpath& path, int size) {
            if (size == 0) return true;
            if (!walker.restart(path, block)) return false;
            for (int i = 1; i < size; ++i) {
                if (!walker.extend(path, block(path, i))) return false;
            }
            return size == 1 || technique.light == 0 || path.last().point.connectable();
        };
        if (!walk(camera, technique.camera)) return false;
        const bool lit =
            walker.view().samplesDirectly(technique)
                ? walker.startDirect(light, camera.last().point, block(light, 0).numbers())
                : walk(light, technique.light);
        return lit && walker.connect(camera, light, technique, connection);
    }
};

/// The densities with which a path tracer's two techniques make the last vertex of a path.
struct LightDensities {
    double scattering = 0; ///< Of a scattered ray in its direction, even if it cannot be hit.
    double sum = 0;        ///< Of hitting it, plus that of next-event estimation.
};

/// Vertex 0 is on the lens, and the last is on a light. A path holds pointers into the subpaths
/// that it was set from. `set` takes time in proportion to the length.
class Path {
public:
    void set(const Subpath& camera, const Subpath& light, const Connection& connection);
    void set(const TracedPath& path) { set(path.camera, path.light, path.connection); }

    [[nodiscard]] int length() const { return static_cast<int>(nodes_.size()) - 1; }
    [[nodiscard]] const Point& point(int i) const { return *node(i).point; }
    [[nodiscard]] bool specular(int i) const { return node(i).specular; }
    /// The area density with which a camera subpath makes vertex i.
    [[nodiscard]] double cameraPdf(int i) const { return node(i).fromCamera; }
    /// The see-through surfaces between vertex i and the next.
    [[nodiscard]] int crossings(int i) const { return node(i).passage->crossings; }
    /// The balance heuristic's weight of each technique, by its number of light vertices.
    [[nodiscard]] std::span<const double> weights() const { return weights_; }
    /// The unit vector from vertex i to the next.
    [[nodiscard]] const Vec3& toNext(int i) const { return node(i).toNext; }
    /// Area densities of the light point, given the rest of the path.
    [[nodiscard]] const LightDensities& lightDensities() const { return lightDensities_; }
    /// A technique, drawn with the probability of its weight times `gain(technique)`.
    template <class Gain> [[nodiscard]] Technique pick(double u, Gain&& gain) const {
        int picked = 0;
        for (int s = 0; s <= length() && u >= 0; ++s) {
            const double weight =
                weights_[static_cast<size_t>(s)] * gain(Technique::ofLength(length(), s));
            if (weight > 0) picked = s;
            u -= weight;
        }
        return Technique::ofLength(length(), picked);
    }
    /// A technique, drawn by its weight.
    [[nodiscard]] Technique pick(double u) const {
        return pick(u, [](Technique) { return 1.0; });
    }

    /// The inverse walk. `numbers` make this path by the technique `from`; afterwards they make it
    /// by `to`. Only the blocks of the vertices that change sides are written. The technique
    /// {0, 0} stands for numbers that make nothing yet. False if the MIS weight of `to` is zero, or
    /// if a sampler cannot make its vertex, which takes a rounding error; the blocks that `from`
    /// reads are then still intact.
    bool invert(const View& view, Technique from, Technique to, Rng& rng,
                PathNumbers& numbers) const;

    /// The block that makes `vertex`, in a walk that moves along the path by `step`.
    bool invertBlock(const View& view, int vertex, int step, Rng& rng, Block& block) const;

    /// Whether two paths have the same lobes, and vertices within `kSamePath` of their extent.
    [[nodiscard]] bool matches(const Path& other) const;
    static constexpr double kSamePath = 1e-4;

private:
    struct Node {
        const Point* point = nullptr;
        const Passage* passage = nullptr; ///< To the next vertex.
        Vec3 toNext;
        double fromCamera = 0, fromLight = 0; ///< Area densities.
        bool specular = false;
    };

    Node& node(int i) { return nodes_[static_cast<size_t>(i)]; }
    [[nodiscard]] const Node& node(int i) const { return nodes_[static_cast<size_t>(i)]; }
    void weigh(Technique made, double directRatio);

    std::vector<Node> nodes_;
    std::vector<double> weights_;
    Vec2 film_;
    LightDensities lightDensities_;
};

} // namespace rjmlt
