// The random walk and the connection of two walks, which every integrator shares.
#pragma once

#include "lights/emission_guide.h"
#include "paths/subpath.h"
#include "paths/terminator.h"

namespace rjmlt {

/// Russian roulette starts once a subpath's throughput is below this share of its initial value.
inline constexpr double kRouletteThreshold = 0.25;

/// What is rendered: a scene through a camera, and which paths count.
struct View {
    const Scene* scene;
    Camera camera;
    int minLength; ///< The fewest segments between vertices.
    int maxDepth;  ///< The most segments, plus see-through crossings if the scene counts them.
    /// Whether next-event estimation (the technique s = 1, t > 1) samples its light point for the
    /// vertex that it lights, by `Scene::directLights`. Otherwise the point is sampled as the start
    /// of any other light subpath.
    bool directLightSampling = false;
    const EmissionGuide* emissionGuide = nullptr; ///< Aims the light subpaths, if there is one.
    const WideBvh* wideBvh = nullptr; ///< Without it, a `Wavefront` leaves its rays to Embree.

    [[nodiscard]] bool samplesDirectly(Technique technique) const {
        return directLightSampling && technique.light == 1 && technique.camera > 1;
    }

    /// How many see-through surfaces a segment may cross, if the path has this depth without them.
    /// Negative if the path is too deep already.
    [[nodiscard]] int crossingsLeft(int depth) const {
        constexpr int kMostUncounted = 1024;
        const int left = maxDepth - depth;
        return scene->crossingsCount || left < 0 ? left : kMostUncounted;
    }
};

/// A whole path, made of two subpaths by one technique.
struct Connection {
    /// The densities with which the other subpath would pass through one subpath's last vertex.
    struct End {
        double arriving = 0; ///< Area density with which the other side reaches it.
        double onward = 0;   ///< Solid-angle density of going on to its predecessor.
        double leaving = 0;  ///< Solid-angle density with which its own subpath would go on.
    };

    Technique technique;
    Rgb value; ///< The contribution over the technique's density, before MIS.
    Vec2 film;
    End camera, light;
    double otherTechniques = 0; ///< The other techniques' summed densities, relative to this one's.
    /// The factor that direct light sampling puts on the density of the technique s = 1, for a path
    /// that another technique made: its density of the light point, over that of emission.
    double directRatio = 1;
    Vec3 toLight; ///< The direction of the connecting segment.
    Passage passage;

    /// The balance heuristic over all techniques.
    [[nodiscard]] double weight() const { return 1 / (1 + otherTechniques); }
    [[nodiscard]] Rgb weighted() const { return value * weight(); }
};

/// Russian roulette by the lobe that a walk scatters through. A specular lobe always survives it.
/// It goes by the density with which a light subpath takes the bounce, whichever way the walk goes.
struct LobeRoulette {
    /// A direction survives if its solid-angle density is over twice this, and never if it is under
    /// it.
    double widestPdf = 0;

    [[nodiscard]] double survival(double pdf) const {
        return pdf > widestPdf ? std::min(pdf / widestPdf - 1, 1.0) : 0;
    }
};

/// The direction in which a walk leaves a vertex, with its BSDF or emission and densities.
struct Departure {
    Vec3 w;
    Rgb value; ///< With the cosine.
    double pdf = 0, reversePdf = 0;
};

/// A step of a walk, as far as it is known before its ray is traced.
struct OpenStep {
    Departure leaving; ///< After scattering, its value has only the factor for the shading normal.
    Query query;
    double survival = 1;
    int mostCrossings = 0;
    Vec3 beam; ///< Where a distant light's ray starts.

    // Without a constructor of its own, GCC clears all of it by a slow string instruction.
    OpenStep() {} // NOLINT(modernize-use-equals-default)
};

/// The same for a connection from a camera vertex a to a light vertex b.
struct OpenConnection {
    Vec3 w;
    double distance = 0;
    double spread = 1; ///< One over the squared distance, unless the rays are parallel.
    int mostCrossings = 0;
    const Point *start = nullptr, *end = nullptr; ///< Of what must be clear.
    Departure fromA, fromB;                       ///< Only on the lens and on a light.

    OpenConnection() {} // NOLINT(modernize-use-equals-default): as for `OpenStep`.
};

/// One of those with its ray, which may wait for a batch. Embree traces a ray that none has held.
template <class Open> struct Deferred {
    BatchRay ray;
    Open open;
};

/// Builds and connects subpaths for one thread, and counts its rays.
class Walker {
public:
    explicit Walker(const View& view)
        : view_(&view), tracer_(*view.scene), terminator_(view.scene->geometry),
          anyCurved_(view.scene->geometry.anyCurved()) {
        beam_.kind = Point::Kind::Distant;
    }

    [[nodiscard]] const View& view() const { return *view_; }
    [[nodiscard]] const Lights& lights() const { return view_->scene->lights; }
    [[nodiscard]] uint64_t rays() const { return tracer_.rays() + terminator_.rays(); }
    /// Whether a walk reads the second half of its blocks.
    [[nodiscard]] bool readsWholeBlocks() const { return !view_->scene->media.empty(); }

    /// Starts a new subpath, on the lens or on a light. False if it carries no light.
    bool start(Subpath& path, const Numbers& numbers) const;
    /// Starts a light subpath that will have one vertex, sampled for lighting `receiver`.
    bool startDirect(Subpath& path, const Point& receiver, const Numbers& numbers) const;
    /// As `start` with `block(path, 0)`. A pinhole's vertex is reused, and no block is requested.
    template <class Blocks> bool restart(Subpath& path, Blocks&& block) const {
        if (path.size_ == 0 || path.transport() != Transport::Radiance ||
            !view_->camera.pinhole()) {
            return start(path, block(path, 0).numbers());
        }
        path.size_ = 1;
        return true;
    }
    /// Adds a vertex. False if the walk ends instead. Only a camera subpath can end in the sky.
    bool extend(Subpath& path, const Block& block, const LobeRoulette& lobes = {});
    /// Russian roulette by `survival`, then `extend`.
    bool extendOrStop(Subpath& path, const Block& block);
    /// The probability that Russian roulette lets a walk go on. It stays out of MIS weights. It
    /// follows the throughput times `etaScale`, with which a caller may undo the scaling by
    /// refraction.
    static double survival(const Subpath& path, double etaScale = 1);

    /// Connects the first vertices of two subpaths, as many as the technique says. The shadow ray
    /// is cast before the BSDFs are evaluated. False if the path carries no light.
    bool connect(const Subpath& camera, const Subpath& light, Technique technique, Connection& out);

    // Each of these pairs does the same in two halves, before and after the ray. The subpaths and
    // the block must stay as they are in between. The second half is only called if the first
    // returns true.

    /// `extend`, if the walk passes a roulette with this probability of `survival`.
    bool beginStep(Subpath& path, const Block& block, double survival, const LobeRoulette& lobes,
                   Deferred<OpenStep>& step);
    bool finishStep(Subpath& path, const Block& block, const Deferred<OpenStep>& step);
    /// `connect` for whole subpaths. The light's must have a vertex.
    bool beginConnection(const Subpath& camera, const Subpath& light,
                         Deferred<OpenConnection>& shadow, Connection& out);
    bool finishConnection(const Subpath& camera, const Subpath& light,
                          const Deferred<OpenConnection>& shadow, Connection& out);
    /// `startDirect` for the camera's last vertex, and `connect`. What the light emits is looked up
    /// only if the shadow ray reaches it.
    bool beginDirect(const Subpath& camera, Subpath& light, const Numbers& numbers,
                     Deferred<OpenConnection>& shadow, Connection& out);
    bool finishDirect(const Subpath& camera, Subpath& light, const Deferred<OpenConnection>& shadow,
                      Connection& out);

private:
    /// A segment from the camera, and the point up to which it must be clear.
    struct Sight {
        Camera::View view;
        Vec3 w;
        double distance;
        const Point* end;
    };

    static Departure scatterToward(const Vertex& vertex, const Vec3& w, Transport transport);
    Departure emit(const Point& light, Vec2 u, Vec3& beam) const;
    void extendMisSums(const Vertex& from, Vertex& to, bool fromLight) const;
    bool step(Subpath& path, const Block& block, double survival, const LobeRoulette& lobes);
    bool depart(Subpath& path, const Block& block, double survival, const LobeRoulette& lobes,
                OpenStep& step) const;
    bool arrive(Subpath& path, const Block& block, const OpenStep& step, const BatchRay* traced);
    /// Where a step's ray starts, unless it is a camera ray of a camera that is not `plain`.
    const Point& originOf(const Subpath& path, const OpenStep& step);
    [[nodiscard]] LightSource source(const Point& light) const;
    [[nodiscard]] LightEmission emission(const Point& light, const Vec3& w,
                                         const Point& target) const;
    bool setLightVertex(const LightSource& source, Vertex& vertex) const;
    bool hitLight(const Vertex& vertex, const Vertex& previous, Connection& out) const;
    Camera::Span clipCameraRay(const Point& lens, Vec2 film, const Vec3& w);
    double walkFromCamera(const Subpath& path, const Vec3& w, const Block& block, int mostCrossings,
                          Vertex& to, Rgb& weight, const BatchRay* traced);
    /// Among curved meshes, `Vertex::canLeave` has to wait for the ray.
    [[nodiscard]] bool mayLeave(const Vertex& from, const Vec3& w) const {
        return from.canLeave(w) || anyCurved_;
    }
    double walk(const Subpath& path, const Point& origin, const Vec3& w, const Block& block,
                int mostCrossings, Vertex& to, Rgb& weight, const BatchRay* traced) {
        if (anyCurved_) [[unlikely]] {
            return walkAmongCurved(path, origin, w, block, mostCrossings, to, weight, traced);
        }
        return tracer_.walk(origin, w, block, mostCrossings, to.point, to.passage, weight, traced);
    }
    double walkAmongCurved(const Subpath& path, const Point& origin, const Vec3& w,
                           const Block& block, int mostCrossings, Vertex& to, Rgb& weight,
                           const BatchRay* traced);
    bool connectAmongCurved(const Vertex& from, const Point& start, const Point& end, const Vec3& w,
                            double distance, int mostCrossings, Passage& passage, Rgb& weight,
                            const BatchRay* traced);
    std::optional<Sight> sightOf(const Point& lens, const Point& target, const Vec3& toward,
                                 bool emits);
    /// Sets all of `out` that does not depend on the last segment. False if the path is too short.
    bool name(const Subpath& camera, const Subpath& light, Technique technique,
              Connection& out) const;
    bool aim(const Vertex& a, const Vertex& b, double emissionRatio, OpenConnection& link,
             Connection& out);
    bool join(const Vertex& a, const Vertex& b, const OpenConnection& link, const BatchRay* traced,
              Connection& out);

    const View* view_;
    Tracer tracer_;
    Terminator terminator_;
    bool anyCurved_;
    Point beam_;       ///< Where a distant light's ray starts.
    Point near_, far_; ///< The ends of what the camera sees of a ray.
};

/// As `Lights::source`, with the density of guided emission.
inline LightSource Walker::source(const Point& light) const {
    LightSource result = lights().source(light);
    if (const EmissionGuide* guide = view_->emissionGuide) result.pdf *= guide->pointRatio(light);
    return result;
}

/// As `Lights::emission`, with the density of guided emission. `w` leads to `target`.
inline LightEmission Walker::emission(const Point& light, const Vec3& w,
                                      const Point& target) const {
    LightEmission result = lights().emission(light, w);
    if (view_->emissionGuide != nullptr && result.pdf > 0) {
        result.pdf *= view_->emissionGuide->rayRatio(light, w, target.p);
    }
    return result;
}

/// Completes the first vertex of a light subpath. False if it emits nothing.
inline bool Walker::setLightVertex(const LightSource& source, Vertex& vertex) const {
    if (!(source.pdf > 0) || source.color.isBlack()) return false;
    const double inversePdf = 1 / source.pdf;
    vertex.throughput = source.color * inversePdf;
    vertex.pdf = source.pdf;
    vertex.dVCM = lights().canBeHit(vertex.point) ? inversePdf : 0;
    return true;
}

} // namespace rjmlt
