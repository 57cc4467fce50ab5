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

bool Walker::extendOrStop(Subpath& path, const Block& block, double etaScale,
                          const LobeRoulette& lobes) {
    if (path.size() < 3) return step(path, block, 1, lobes);
    const double reference = kRouletteThreshold * path[1].throughput.max();
    // A bidirectional sample costs the square of its length, so a walk must end even where nothing
    // absorbs. Surviving vertex n with probability 1 - 1/n makes the weights grow only linearly.
    const double most = path.size() < kLongWalk ? 1 : 1 - 1.0 / path.size();
    const double survival = std::min(path.last().throughput.max() * etaScale / reference, most);
    return block[Block::Roulette] < survival && step(path, block, survival, lobes);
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
                                                Rgb& weight) {
    const Camera::Span span = clipCameraRay(path[0].point, path.film, w);
    const double distance =
        std::isinf(span.length)
            ? tracer_.walk(near_, w, block, mostCrossings, to.point, to.passage, weight)
            : tracer_.walkUpTo(near_, far_, w, block, mostCrossings, to.point, to.passage, weight);
    if (!(distance > 0)) return 0;
    return view_->camera.parallel() ? 1 : span.skipped + distance;
}

/// `Tracer::walk` in a scene with curved meshes, by the rules of `Terminator`. `origin` is where
/// the ray leaves the subpath's last vertex.
[[gnu::noinline]] double Walker::walkAmongCurved(const Subpath& path, const Point& origin,
                                                 const Vec3& w, const Block& block,
                                                 int mostCrossings, Vertex& to, Rgb& weight) {
    const Vertex& from = path.last();
    const bool isCamera = path.transport() == Transport::Radiance;
    Terminator::Exit exit{&origin};
    if (isCamera) exit = terminator_.exit(origin, from.back, w);
    if (path.size() > 1 && exit.faces == 0 && !from.canLeave(w)) return 0;
    to.passage = {};
    double distance =
        tracer_.walk(*exit.start, w, block, mostCrossings, to.point, to.passage, weight);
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

/// Samples a ray from a point on a light. A distant light's ray starts at `beam_`.
inline Walker::Departure Walker::emit(const Point& light, Vec2 u) {
    double warpPdf = 1;
    if (const EmissionGuide* guide = view_->emissionGuide) {
        u = guide->rayWarp(light).sample(u);
        warpPdf = guide->rayWarp(light).pdf(u);
    }
    const Vec3 w = lights().sampleRay(light, u, beam_.p);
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

[[gnu::flatten, gnu::noinline]] bool Walker::step(Subpath& path, const Block& block,
                                                  double survival, const LobeRoulette& lobes) {
    Vertex& to = path.spare();
    Vertex& from = path.vertices_[static_cast<size_t>(path.size_ - 1)];
    // A light subpath must leave one segment of the depth for its connection.
    const bool isCamera = path.transport() == Transport::Radiance;
    const int mostCrossings = view_->crossingsLeft(from.depth + (isCamera ? 1 : 2));
    if (mostCrossings < 0) return false;

    Departure leaving;
    Query query;
    const Point* origin = &from.point;
    const bool scatters = path.size_ > 1;
    if (scatters) {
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
    } else {
        leaving = emit(from.point, block.numbers().u);
        if (from.point.kind == Point::Kind::Distant) origin = &beam_;
    }
    if (leaving.value.isBlack() || !isFinite(leaving.w)) return false;

    const Vec3 w = leaving.w;
    const bool generalCamera = !scatters && isCamera && !view_->camera.plain();
    const double distance = generalCamera
                                ? walkFromCamera(path, w, block, mostCrossings, to, leaving.value)
                                : walk(path, *origin, w, block, mostCrossings, to, leaving.value);
    if (!(distance > 0)) return false;
    const bool escaped = to.point.kind == Point::Kind::Distant;
    if (escaped && !isCamera) return false;

    // An orthographic camera has one direction, so no connection to it can find the sky.
    query.specular |= generalCamera && view_->camera.parallel() && escaped;

    // The BSDF is evaluated after the ray: a miss then saves the work, and the textures that the
    // last hit prefetched are in the cache.
    if (scatters) {
        const Response r = from.point.bsdf().evaluate(query);
        leaving = {w, leaving.value * r.value, r.pdf, r.reversePdf};
        if (leaving.value.isBlack()) return false;
    }

    const double pdf = leaving.pdf * tracer_.arrival(to.point, w, to.passage);
    const double spread = falloff(from.point, to.point, distance);
    to.pdf = pdf * to.point.cosine(w) * spread;
    if (!(to.pdf > 0)) return false;
    to.throughput = from.throughput * (leaving.value * (1 / (pdf * survival)));
    to.survival = from.survival * survival;
    to.back = -w;
    to.toPrevious = tracer_.arrival(from.point, w, to.passage) * from.point.cosine(w) * spread;
    countLightChance(isCamera, to);
    to.depth = from.depth + 1 +
               (view_->scene->crossingsCount ? to.passage.crossings - to.passage.faces : 0);

    from.specular = query.specular;
    from.forwardPdf = leaving.pdf;
    from.reversePdf = leaving.reversePdf;
    extendMisSums(from, to, !scatters && !isCamera);
    ++path.size_;
    return true;
}

} // namespace rjmlt
