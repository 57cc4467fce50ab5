// The random walk. Connections are in walker_connect.cpp.
#include "paths/walker.h"

namespace rjmlt {
namespace {

/// From this many vertices on, roulette may stop a walk whatever its throughput.
constexpr int kLongWalk = 32;

/// One over the squared length of a segment. A distant light's beam does not spread.
inline double falloff(const Point& a, const Point& b, double distance) {
    const bool distant = a.kind == Point::Kind::Distant || b.kind == Point::Kind::Distant;
    return distant ? 1 : 1 / (distance * distance);
}

[[gnu::noinline]] double lobeSurvival(const Point& point, const Query& query,
                                      const LobeRoulette& lobes) {
    const Response response = point.samplingBsdf().evaluate(query);
    return lobes.survival(query.transport == Transport::Radiance ? response.reversePdf
                                                                 : response.pdf);
}

/// Plays the roulette by lobe, and multiplies `survival`, which the walk has passed, by its
/// probability.
inline bool survives(const Point& point, const Query& query, const LobeRoulette& lobes,
                     const Block& block, double& survival) {
    if (lobes.widestPdf == 0 || query.specular) [[likely]] {
        return true;
    }
    survival *= lobeSurvival(point, query, lobes);
    return block[Block::Roulette] < survival;
}

/// Puts `Terminator`'s factor on the density with which a walk from the light crosses a segment.
inline void countLightChance(bool fromCamera, Vertex& to) {
    if (to.passage.lightChance == 1) return;
    const double chance = to.passage.lightChance;
    if (fromCamera) {
        to.toPrevious *= chance;
    } else {
        to.pdf *= chance;
        to.throughput *= 1 / chance;
    }
}

} // namespace

[[gnu::flatten, gnu::noinline]] bool Walker::start(Subpath& path, const Numbers& numbers) const {
    path.size_ = 0;
    path.emissionRatio = 1;
    Vertex& vertex = path.spare();
    if (path.transport() == Transport::Radiance) {
        view_->camera.samplePoint(numbers.u, vertex.point);
        vertex.throughput = Rgb(1);
        vertex.pdf = 1;
        vertex.dVCM = 0;
    } else {
        if (lights().count() == 0) return false;
        if (const EmissionGuide* guide = view_->emissionGuide) {
            guide->samplePoint(numbers, vertex.point);
        } else {
            lights().samplePoint(numbers, vertex.point);
        }
        if (!setLightVertex(source(vertex.point), vertex)) return false;
    }
    path.size_ = 1;
    return true;
}

[[gnu::flatten, gnu::noinline]] bool Walker::startDirect(Subpath& path, const Point& receiver,
                                                         const Numbers& numbers) const {
    path.size_ = 0;
    Vertex& vertex = path.spare();
    double pdf = 0;
    if (!view_->scene->directLights.sample(receiver, numbers, vertex.point, pdf)) return false;
    const LightSource emitted = source(vertex.point);
    if (!setLightVertex({emitted.color, pdf}, vertex)) return false;
    path.emissionRatio = emitted.pdf / pdf;
    path.size_ = 1;
    return true;
}

bool Walker::extend(Subpath& path, const Block& block, const LobeRoulette& lobes) {
    return step(path, block, 1, lobes);
}

double Walker::survival(const Subpath& path, double etaScale) {
    if (path.size() < 3) return 1;
    const double reference = kRouletteThreshold * path[1].throughput.max();
    // A bidirectional sample costs the square of its length, so a walk must end even where nothing
    // absorbs. Surviving vertex n with probability 1 - 1/n makes the weights grow only linearly.
    const double most = path.size() < kLongWalk ? 1 : 1 - 1.0 / path.size();
    return std::min(path.last().throughput.max() * etaScale / reference, most);
}

bool Walker::extendOrStop(Subpath& path, const Block& block) {
    const double chance = survival(path);
    return block[Block::Roulette] < chance && step(path, block, chance, {});
}

/// Places `near_` and `far_` at the ends of what the camera sees along `w`.
Camera::Span Walker::clipCameraRay(const Point& lens, Vec2 film, const Vec3& w) {
    Camera::Span span = view_->camera.span(lens, film, w);
    const bool hides = view_->camera.hidesEmitters();
    near_.place(hides ? Point::Kind::Hiding : Point::Kind::Camera, span.start,
                tracer_.mediumAt(lens, span.start));
    if (span.length > Geometry::kLargestCoordinate) {
        span.length = std::numeric_limits<double>::infinity();
    }
    far_.place(Point::Kind::Camera, span.start + w * span.length, nullptr);
    return span;
}

/// `Tracer::walk` for the first segment of a camera that is not `plain`. The distance that it
/// returns is the one whose square the ray has spread by.
[[gnu::noinline]] double Walker::walkFromCamera(const Subpath& path, const Vec3& w,
                                                const Block& block, int mostCrossings, Vertex& to,
                                                Rgb& weight, const BatchRay* traced) {
    const Camera::Span span = clipCameraRay(path[0].point, path.film, w);
    const double distance =
        std::isinf(span.length)
            ? tracer_.walk(near_, w, block, mostCrossings, to.point, to.passage, weight, traced)
            : tracer_.walkUpTo(near_, far_, w, block, mostCrossings, to.point, to.passage, weight,
                               traced);
    if (!(distance > 0)) return 0;
    return view_->camera.parallel() ? 1 : span.skipped + distance;
}

/// `Tracer::walk` in a scene with curved meshes, by the rules of `Terminator`. `origin` is where
/// the ray leaves the subpath's last vertex.
[[gnu::noinline]] double Walker::walkAmongCurved(const Subpath& path, const Point& origin,
                                                 const Vec3& w, const Block& block,
                                                 int mostCrossings, Vertex& to, Rgb& weight,
                                                 const BatchRay* traced) {
    const Vertex& from = path.last();
    const bool isCamera = path.transport() == Transport::Radiance;
    Terminator::Exit exit{&origin};
    if (isCamera) exit = terminator_.exit(origin, from.back, w);
    if (path.size() > 1 && exit.faces == 0 && !from.canLeave(w)) return 0;
    to.passage = {};
    double distance = tracer_.walk(*exit.start, w, block, mostCrossings, to.point, to.passage,
                                   weight, exit.faces == 0 ? traced : nullptr);
    if (!(distance > 0)) return 0;
    if (isCamera) {
        distance += exit.distance;
    } else {
        // The walk has passed all that it met, so this number is below `chance`.
        const double u = block[Block::Pass] / to.passage.chance;
        const auto entered = terminator_.enter(origin, w, u, to.point, distance);
        if (!entered) return 0;
        exit = *entered;
        to.underFace = exit.faces % 2 == 1;
    }
    exit.record(to.passage);
    return distance;
}

/// Samples a ray from a point on a light. A distant light's ray starts at `beam`.
inline Departure Walker::emit(const Point& light, Vec2 u, Vec3& beam) const {
    double warpPdf = 1;
    if (const EmissionGuide* guide = view_->emissionGuide) {
        u = guide->rayWarp(light).sample(u);
        warpPdf = guide->rayWarp(light).pdf(u);
    }
    const Vec3 w = lights().sampleRay(light, u, beam);
    const LightEmission emitted = lights().emission(light, w);
    return {w, emitted.value, emitted.pdf * warpPdf};
}

/// Sets dVCM and dVC of a new vertex from those of the one before it.
inline void Walker::extendMisSums(const Vertex& from, Vertex& to, bool fromLight) const {
    // No technique can connect at a specular vertex.
    const double connectable = from.specular ? 0 : 1, inversePdf = 1 / to.pdf;
    to.dVCM = connectable * inversePdf;
    to.dVC = to.toPrevious * inversePdf * (connectable * from.dVCM + from.reversePdf * from.dVC);
    if (fromLight && view_->directLightSampling && to.point.connectable()) {
        // Here dVCM stands for the technique s = 1, which has its own density for the light point.
        to.dVCM *= view_->scene->directLights.pdf(to.point, from.point) / from.pdf;
    }
}

inline bool Walker::depart(Subpath& path, const Block& block, double survival,
                           const LobeRoulette& lobes, OpenStep& step) const {
    const Vertex& from = path.last();
    // A light subpath must leave one segment of the depth for its connection.
    const bool isCamera = path.transport() == Transport::Radiance;
    step.mostCrossings = view_->crossingsLeft(from.depth + (isCamera ? 1 : 2));
    if (step.mostCrossings < 0) return false;

    Departure& leaving = step.leaving;
    Query& query = step.query;
    query.specular = false;
    if (path.size_ > 1) {
        if (from.point.material == nullptr) return false;
        const Vec3 wi = from.point.frame.toLocal(from.back);
        const auto direction =
            from.point.samplingBsdf().sample(wi, block.numbers(), path.transport());
        if (!direction) return false;
        query = {wi, direction->wo, direction->specular, path.transport()};
        leaving.w = from.point.frame.toWorld(query.wo);
        if (!(mayLeave(from, leaving.w) && survives(from.point, query, lobes, block, survival))) {
            return false;
        }
        leaving.value = Rgb(from.shadingFactor(query, leaving.w));
    } else if (isCamera) {
        path.film = block.numbers().u;
        leaving.w = view_->camera.sampleDirection(from.point, path.film, leaving.pdf);
        leaving.value = Rgb(leaving.pdf);
        leaving.reversePdf = 0;
    } else {
        leaving = emit(from.point, block.numbers().u, step.beam);
    }
    step.survival = survival;
    return !leaving.value.isBlack() && isFinite(leaving.w);
}

inline const Point& Walker::originOf(const Subpath& path, const OpenStep& step) {
    const Point& from = path.last().point;
    if (from.kind != Point::Kind::Distant) return from;
    beam_.p = step.beam;
    return beam_;
}

inline bool Walker::arrive(Subpath& path, const Block& block, const OpenStep& step,
                           const BatchRay* traced) {
    Vertex& to = path.spare();
    Vertex& from = path.vertices_[static_cast<size_t>(path.size_ - 1)];
    const bool isCamera = path.transport() == Transport::Radiance, scatters = path.size_ > 1;
    Departure leaving = step.leaving;
    const Vec3 w = leaving.w;
    const bool generalCamera = !scatters && isCamera && !view_->camera.plain();
    const double distance = generalCamera ? walkFromCamera(path, w, block, step.mostCrossings, to,
                                                           leaving.value, traced)
                                          : walk(path, originOf(path, step), w, block,
                                                 step.mostCrossings, to, leaving.value, traced);
    if (!(distance > 0)) return false;
    const bool escaped = to.point.kind == Point::Kind::Distant;
    if (escaped && !isCamera) return false;

    // The BSDF is evaluated after the ray: a miss then saves the work, and the textures that the
    // last hit prefetched are in the cache.
    if (scatters) {
        const Response r = from.point.bsdf().evaluate(step.query);
        leaving = {w, leaving.value * r.value, r.pdf, r.reversePdf};
        if (leaving.value.isBlack()) return false;
    }

    const double pdf = leaving.pdf * tracer_.arrival(to.point, w, to.passage);
    const double spread = falloff(from.point, to.point, distance);
    to.pdf = pdf * to.point.cosine(w) * spread;
    if (!(to.pdf > 0)) return false;
    to.throughput = from.throughput * (leaving.value * (1 / (pdf * step.survival)));
    to.survival = from.survival * step.survival;
    to.back = -w;
    to.toPrevious = tracer_.arrival(from.point, w, to.passage) * from.point.cosine(w) * spread;
    countLightChance(isCamera, to);
    to.depth = from.depth + 1 +
               (view_->scene->crossingsCount ? to.passage.crossings - to.passage.faces : 0);

    // An orthographic camera has one direction, so no connection to it can find the sky.
    from.specular = step.query.specular || (generalCamera && view_->camera.parallel() && escaped);
    from.forwardPdf = leaving.pdf;
    from.reversePdf = leaving.reversePdf;
    extendMisSums(from, to, !scatters && !isCamera);
    ++path.size_;
    return true;
}

[[gnu::flatten, gnu::noinline]] bool Walker::step(Subpath& path, const Block& block,
                                                  double survival, const LobeRoulette& lobes) {
    OpenStep open;
    return depart(path, block, survival, lobes, open) && arrive(path, block, open, nullptr);
}

[[gnu::flatten, gnu::noinline]] bool Walker::beginStep(Subpath& path, const Block& block,
                                                       double survival, const LobeRoulette& lobes,
                                                       Deferred<OpenStep>& step) {
    if (!(block[Block::Roulette] < survival && depart(path, block, survival, lobes, step.open))) {
        return false;
    }
    const Point& from = path.last().point;
    const Vec3& w = step.open.leaving.w;
    const Point* origin = &originOf(path, step.open);
    if (from.kind == Point::Kind::Camera && !view_->camera.plain()) [[unlikely]] {
        near_.place(Point::Kind::Camera, view_->camera.span(from, path.film, w).start, nullptr);
        origin = &near_;
    }
    step.ray.set(Geometry::rayFrom(*origin, w));
    return true;
}

[[gnu::flatten, gnu::noinline]] bool Walker::finishStep(Subpath& path, const Block& block,
                                                        const Deferred<OpenStep>& step) {
    return arrive(path, block, step.open, &step.ray);
}

} // namespace rjmlt
