// The random walk and the connection of two walks, which every integrator shares.
#pragma once

#include "paths/subpath.h"

namespace rjmlt {

/// Roulette leaves a subpath alone while its throughput is above this share of what it began with.
inline constexpr double kRouletteThreshold = 0.25;

/// What is rendered: a scene through a camera, and which paths count.
struct View {
    const Scene* scene;
    Camera camera;
    int minLength; ///< The fewest segments between vertices.
    int maxDepth;  ///< The most segments, where a crossing may start another.

    /// How many surfaces a segment may cross if the path has this depth without them. Negative if
    /// it is too deep already.
    [[nodiscard]] int crossingsLeft(int depth) const {
        constexpr int kMostUncounted = 1024;
        const int left = maxDepth - depth;
        return scene->crossingsCount || left < 0 ? left : kMostUncounted;
    }
};

/// A whole path, made of two subpaths by one technique.
struct Connection {
    /// One subpath's last vertex, as the other side would go through it.
    struct End {
        double arriving = 0; ///< Area density with which the other side reaches it.
        double onward = 0;   ///< Solid-angle density of going on to its predecessor.
    };

    Technique technique;
    Rgb value; ///< The contribution over the technique's density, before MIS.
    Vec2 film;
    End camera, light;
    double otherTechniques = 0; ///< The other techniques' summed densities, relative to this one's.
    Vec3 toLight;               ///< The direction of the connecting segment.
    Passage passage;

    /// The balance heuristic over all techniques.
    [[nodiscard]] double weight() const { return 1 / (1 + otherTechniques); }
    [[nodiscard]] Rgb weighted() const { return value * weight(); }
};

/// One thread's walks.
class Walker {
public:
    explicit Walker(const View& view) : view_(&view), tracer_(*view.scene) {}

    [[nodiscard]] const View& view() const { return *view_; }
    [[nodiscard]] const Lights& lights() const { return view_->scene->lights; }
    [[nodiscard]] uint64_t rays() const { return tracer_.rays(); }
    /// Whether a walk reads the second half of its blocks.
    [[nodiscard]] bool readsWholeBlocks() const { return !view_->scene->media.empty(); }

    /// Starts a subpath afresh, on the lens or on a light. False if it carries nothing.
    bool start(Subpath& path, const Numbers& numbers) const;
    /// As `start` with `block(path, 0)`, which is not asked for if it would not be read.
    template <class Blocks> bool restart(Subpath& path, Blocks&& block) const {
        if (path.size_ == 0 || path.transport() != Transport::Radiance ||
            !view_->camera.pinhole()) {
            return start(path, block(path, 0).numbers());
        }
        path.size_ = 1;
        return true;
    }
    /// Adds a vertex. False if the walk ends instead. Only a camera subpath can end in the sky.
    bool extend(Subpath& path, const Block& block);
    /// Russian roulette, before `extend`. The survival chance stays out of MIS weights.
    bool extendOrStop(Subpath& path, const Block& block);

    /// Joins the first vertices of two subpaths, as many as the technique says. The shadow ray is
    /// cast last. False if the path carries nothing.
    bool connect(const Subpath& camera, const Subpath& light, Technique technique, Connection& out);

private:
    /// How a walk leaves a vertex.
    struct Departure {
        Vec3 w;
        Rgb value; ///< With the cosine.
        double pdf = 0, reversePdf = 0;
    };

    static Departure scatterToward(const Vertex& vertex, const Vec3& w, Transport transport);
    bool step(Subpath& path, const Block& block, double survival);
    bool hitLight(const Vertex& vertex, Connection& out) const;
    bool join(const Vertex& a, const Vertex& b, Connection& out);

    const View* view_;
    Tracer tracer_;
    Point beam_; ///< Where a distant light's ray starts.
};

} // namespace rjmlt
