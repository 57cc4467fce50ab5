// The connection of two subpaths, with the densities that give its MIS weight.
#include "paths/walker.h"

namespace rjmlt {

inline Departure Walker::scatterToward(const Vertex& vertex, const Vec3& w, Transport transport) {
    const Point& point = vertex.point;
    const Query query{point.frame.toLocal(vertex.back), point.frame.toLocal(w), false, transport};
    const Response r = point.bsdf().evaluate(query);
    return {w, r.value * vertex.shadingFactor(query, w), r.pdf, r.reversePdf};
}

/// `Tracer::connect` from a camera subpath's vertex, in a scene with curved meshes, by the rules of
/// `Terminator`. `start` is where the ray leaves that vertex.
[[gnu::noinline]] bool Walker::connectAmongCurved(const Vertex& from, const Point& start,
                                                  const Point& end, const Vec3& w, double distance,
                                                  int mostCrossings, Passage& passage, Rgb& weight,
                                                  const BatchRay* traced) {
    const Terminator::Exit exit = terminator_.exit(start, from.back, w);
    if ((exit.faces == 0 && !from.canLeave(w)) || !exit.precedes(end, distance)) return false;
    passage = {};
    if (!tracer_.connect(*exit.start, end, w, distance - exit.distance, mostCrossings, passage,
                         weight, exit.faces == 0 ? traced : nullptr)) {
        return false;
    }
    exit.record(passage);
    return true;
}

/// How a camera that is not `plain` sees `target`, which lies along `toward` from the lens. The
/// segment starts at `near_`.
[[gnu::noinline]] std::optional<Walker::Sight>
Walker::sightOf(const Point& lens, const Point& target, const Vec3& toward, bool emits) {
    const Camera& camera = view_->camera;
    const bool distant = target.kind == Point::Kind::Distant;
    if (camera.hidesEmitters() &&
        (emits || (target.onSurface() && target.shape->opaqueEmitter()))) {
        return {};
    }
    if (distant && camera.parallel()) return {};
    const Vec3 w = camera.parallel() ? camera.forward() : toward;
    const auto seen = camera.parallel() ? camera.viewThrough(target.p) : camera.view(lens, w);
    if (!seen) return {};
    const Camera::Span span = clipCameraRay(lens, seen->film, w);
    if (distant) return Sight{*seen, w, span.length, std::isinf(span.length) ? &target : &far_};
    const double distance = dot(target.p - span.start, w);
    if (!(distance > 0 && distance <= span.length)) return {};
    return Sight{*seen, w, distance, &target};
}

inline bool Walker::name(const Subpath& camera, const Subpath& light, Technique technique,
                         Connection& out) const {
    if (technique.length() < view_->minLength) return false;
    out.technique = technique;
    out.film = camera.film;
    const bool rescaled = view_->directLightSampling && technique.light > 1;
    out.directRatio = rescaled ? light[1].dVCM * light[1].pdf : 1;
    return true;
}

[[gnu::flatten, gnu::noinline]] bool Walker::connect(const Subpath& camera, const Subpath& light,
                                                     Technique technique, Connection& out) {
    if (!name(camera, light, technique, out)) return false;
    const Vertex& a = camera[technique.camera - 1];
    if (technique.light == 0) return hitLight(a, camera[technique.camera - 2], out);
    const Vertex& b = light[technique.light - 1];
    OpenConnection link;
    return aim(a, b, light.emissionRatio, link, out) && join(a, b, link, nullptr, out);
}

[[gnu::flatten, gnu::noinline]] bool Walker::beginConnection(const Subpath& camera,
                                                             const Subpath& light,
                                                             Deferred<OpenConnection>& shadow,
                                                             Connection& out) {
    OpenConnection& link = shadow.open;
    if (!(name(camera, light, {light.size(), camera.size()}, out) &&
          aim(camera.last(), light.last(), light.emissionRatio, link, out))) {
        return false;
    }
    shadow.ray.set(Geometry::shadowRay(*link.start, *link.end, link.w));
    return true;
}

[[gnu::flatten, gnu::noinline]] bool
Walker::finishConnection(const Subpath& camera, const Subpath& light,
                         const Deferred<OpenConnection>& shadow, Connection& out) {
    const Vertex &a = camera.last(), &b = light.last();
    // Other connections have moved `near_` and `far_` since.
    if (shadow.open.start == &near_) [[unlikely]] {
        sightOf(a.point, b.point, shadow.open.w, light.size() == 1);
    }
    return join(a, b, shadow.open, &shadow.ray, out);
}

[[gnu::flatten, gnu::noinline]] bool Walker::beginDirect(const Subpath& camera, Subpath& light,
                                                         const Numbers& numbers,
                                                         Deferred<OpenConnection>& shadow,
                                                         Connection& out) {
    light.size_ = 0;
    Vertex& vertex = light.spare();
    double pdf = 0;
    if (!view_->scene->directLights.sampleOne(camera.last().point, numbers, vertex.point, pdf) ||
        !setLightVertex({Rgb(1), pdf}, vertex)) {
        return false;
    }
    light.size_ = 1;
    light.emissionRatio = 1;
    return beginConnection(camera, light, shadow, out);
}

[[gnu::flatten, gnu::noinline]] bool Walker::finishDirect(const Subpath& camera, Subpath& light,
                                                          const Deferred<OpenConnection>& shadow,
                                                          Connection& out) {
    if (!finishConnection(camera, light, shadow, out)) return false;
    const Vertex& end = camera.last();
    Vertex& vertex = light.vertices_[0];
    if (lights().isMixed(vertex.point.light)) {
        const double own = vertex.pdf;
        setLightVertex(
            {Rgb(1), own + view_->scene->directLights.otherSkiesPdf(end.point, vertex.point)},
            vertex);
        out.value *= own / vertex.pdf;
    }
    const LightSource emitted = source(vertex.point);
    vertex.throughput *= emitted.color;
    light.emissionRatio = emitted.pdf / vertex.pdf;
    out.value *= emitted.color;
    out.camera.arriving *= light.emissionRatio;
    out.otherTechniques = end.otherTechniques(out.camera.arriving, out.camera.onward) +
                          vertex.otherTechniques(out.light.arriving, out.light.onward);
    return !out.value.isBlack();
}

inline bool Walker::hitLight(const Vertex& vertex, const Vertex& previous, Connection& out) const {
    if (vertex.point.light < 0) return false;
    if (out.technique.camera == 2 && view_->camera.hidesEmitters()) return false;
    const double onward = emission(vertex.point, vertex.back, previous.point).pdf;
    if (onward == 0) return false;
    const LightSource emitted = source(vertex.point);
    out.value = vertex.throughput * emitted.color;
    if (out.value.isBlack()) return false;
    const bool rescaled = view_->directLightSampling && out.technique.camera > 2 && vertex.dVCM > 0;
    out.directRatio =
        rescaled ? view_->scene->directLights.pdf(previous.point, vertex.point) / emitted.pdf : 1;
    out.camera = {emitted.pdf, onward};
    out.otherTechniques = emitted.pdf * (vertex.dVCM * out.directRatio + onward * vertex.dVC);
    return true;
}

inline bool Walker::aim(const Vertex& a, const Vertex& b, double emissionRatio,
                        OpenConnection& link, Connection& out) {
    auto& [w, distance, spread, mostCrossings, start, end, fromA, fromB] = link;
    const bool onLens = out.technique.camera == 1, onLight = out.technique.light == 1;
    mostCrossings = view_->crossingsLeft(a.depth + b.depth + 1);
    if (mostCrossings < 0 || !(onLens || a.point.connectable()) ||
        !(onLight || b.point.connectable())) {
        return false;
    }
    // A light without extent would show as one pixel of any brightness; no renderer draws it.
    if (onLens && onLight && b.dVCM == 0) return false;

    w = b.point.p;
    distance = std::numeric_limits<double>::infinity();
    spread = 1;
    const bool generalCamera = onLens && !view_->camera.plain();
    if (b.point.kind != Point::Kind::Distant) {
        distance = length(w - a.point.p);
        if (!(distance > 0)) return false;
        w = (w - a.point.p) * (1 / distance);
        spread = 1 / (distance * distance);
    }
    start = &a.point;
    end = &b.point;
    if (generalCamera) [[unlikely]] {
        const std::optional<Sight> sight = sightOf(a.point, b.point, w, onLight);
        if (!sight) return false;
        out.film = sight->view.film;
        fromA = {sight->w, Rgb(sight->view.pdf), sight->view.pdf};
        w = sight->w;
        distance = sight->distance;
        start = &near_;
        end = sight->end;
        if (view_->camera.parallel()) spread = 1;
    } else if (onLens) {
        const std::optional<Camera::View> seen = view_->camera.view(a.point, w);
        if (!seen) return false;
        out.film = seen->film;
        fromA = {w, Rgb(seen->pdf), seen->pdf};
    }
    if (onLight) {
        const LightEmission emitted = emission(b.point, -w, a.point);
        if (emitted.pdf == 0) return false;
        // Longer light subpaths would have sampled b by emission, whatever sampled it here.
        fromB = {-w, emitted.value, emitted.pdf * emissionRatio};
    }
    return (onLens || mayLeave(a, w)) && (onLight || b.canLeave(-w));
}

inline bool Walker::join(const Vertex& a, const Vertex& b, const OpenConnection& link,
                         const BatchRay* traced, Connection& out) {
    const bool onLens = out.technique.camera == 1, onLight = out.technique.light == 1;
    const Vec3 w = link.w;
    const double spread = link.spread;
    Rgb between(spread);
    if (!(anyCurved_ ? connectAmongCurved(a, *link.start, *link.end, w, link.distance,
                                          link.mostCrossings, out.passage, between, traced)
                     : tracer_.connect(*link.start, *link.end, w, link.distance, link.mostCrossings,
                                       out.passage, between, traced))) {
        return false;
    }
    const Departure fromA = onLens ? link.fromA : scatterToward(a, w, Transport::Radiance);
    const Departure fromB = onLight ? link.fromB : scatterToward(b, -w, Transport::Importance);
    out.value = a.throughput * (fromA.value * between) * (fromB.value * b.throughput);
    if (out.value.isBlack()) return false;

    const auto toArea = [&](const Point& p) {
        return tracer_.arrival(p, w, out.passage) * p.cosine(w) * spread;
    };
    out.toLight = w;
    out.camera = {fromB.pdf * out.passage.lightChance * toArea(a.point), fromA.reversePdf,
                  fromA.pdf};
    out.light = {fromA.pdf * toArea(b.point), fromB.reversePdf, fromB.pdf};
    out.otherTechniques = a.otherTechniques(out.camera.arriving, out.camera.onward) +
                          b.otherTechniques(out.light.arriving, out.light.onward);
    return true;
}

} // namespace rjmlt
