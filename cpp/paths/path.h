// A whole path, apart from the technique that made it: its MIS weights, and the inverse walk.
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
        return walk(camera, technique.camera) && walk(light, technique.light) &&
               walker.connect(camera, light, technique, connection);
    }
};

/// Vertex 0 is on the lens, and the last is on a light. Points into the subpaths that it was set
/// to.
class Path {
public:
    void set(const Subpath& camera, const Subpath& light, const Connection& connection);
    void set(const TracedPath& path) { set(path.camera, path.light, path.connection); }

    [[nodiscard]] int length() const { return static_cast<int>(nodes_.size()) - 1; }
    [[nodiscard]] const Point& point(int i) const { return *node(i).point; }
    [[nodiscard]] bool specular(int i) const { return node(i).specular; }
    /// The balance heuristic's weight of each technique, by its number of light vertices.
    [[nodiscard]] std::span<const double> weights() const { return weights_; }
    /// Whether the camera sees the light itself, at most through specular vertices.
    [[nodiscard]] bool showsLight() const {
        return std::all_of(nodes_.begin() + 1, nodes_.end() - 1,
                           [](const Node& node) { return node.specular; });
    }
    /// The density with which the camera walk aims at the last vertex, over the summed densities of
    /// a path tracer's two ways to reach it.
    [[nodiscard]] double lastStepWeight() const {
        const Node& last = nodes_.back();
        return aimed_ / (last.fromCamera + (specular(length() - 1) ? 0 : last.fromLight));
    }
    /// A technique, drawn by its weight.
    [[nodiscard]] Technique pick(double u) const;

    /// The inverse walk. `numbers` make this path by the technique `from`; afterwards they make it
    /// by `to`. Only the blocks of the vertices that change sides are written. The technique
    /// {0, 0} stands for numbers that make nothing yet. False if the MIS weight of `to` is zero, or
    /// if a sampler cannot make its vertex, which takes a rounding error; the blocks that `from`
    /// reads are then still intact.
    bool invert(const View& view, Technique from, Technique to, Rng& rng,
                PathNumbers& numbers) const;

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
    void weigh(Technique made);
    bool invertBlock(const View& view, int vertex, int step, Rng& rng, Block& block) const;

    std::vector<Node> nodes_;
    std::vector<double> weights_;
    Vec2 film_;
    double aimed_ = 0; ///< The last vertex's density from the camera, even if it cannot be hit.
};

} // namespace rjmlt
