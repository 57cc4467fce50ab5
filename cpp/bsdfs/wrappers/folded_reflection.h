// A BSDF under a bump map or a normal map, which loses no reflection to the horizon. Its
// directions are in the frame of the mapped normal.
//
// - A reflection that the mapped normal sends into the surface is mirrored about the face, as if it
//   bounced off the ground beside the bump. This applies to what the BRDF has in excess of its
//   value towards the mapped normal, so diffuse shading stays n . l.
// - A viewer who is behind the mapped normal sees the plain face. For a mirror, the two cases meet
//   without a seam.
//
// The rules tell the viewer from the light, so the BSDF is not reciprocal, and a walk from a light
// has a sampler of its own for the adjoint.
//
// A coarse mesh with smooth normals needs the second rule along its outline, even without a map.
#pragma once

#include "bsdfs/bsdf.h"
#include "sampling/distributions.h"

namespace rjmlt {

class FoldedReflectionBsdf {
public:
    /// `face` is the geometric normal and `smooth` the interpolated one. `sided` is whether the
    /// base tells its front from its back.
    FoldedReflectionBsdf(const Bsdf& base, const Vec3& face, const Vec3& smooth, bool sided)
        : base_(&base), horizons_{face, smooth}, sided_(sided) {}

    [[nodiscard]] std::optional<Direction> sample(const Vec3& wi, Numbers n,
                                                  Transport transport) const {
        const bool fromCamera = transport == Transport::Radiance;
        Route route = horizons_.hidden(wi) ? Route::Plain : Route::Direct;
        if (!fromCamera) route = horizons_.choicesFor(wi).sample(n.choice);
        const Vec3 in = route == Route::Folded ? horizons_.fold(wi) : wi;
        const Frame frame = frameOf(route, in);
        std::optional<Direction> made = base_->sample(frame.toLocal(in), n);
        if (!made) return {};
        made->wo = frame.toWorld(made->wo);
        if (!fromCamera) return horizons_.joins(route, made->wo, wi) ? made : std::nullopt;
        if (route == Route::Direct && horizons_.buried(wi, made->wo)) {
            made->wo = horizons_.fold(made->wo);
        }
        return made;
    }

    [[nodiscard]] Response evaluate(const Query& q) const {
        if (horizons_.hidden(viewerOf(q))) return respond(Route::Plain, q);
        return sum(respond(Route::Direct, q), respond(Route::Folded, q));
    }

    Numbers invert(const Query& q, Rng& rng) const {
        Route route = Route::Plain;
        if (!horizons_.hidden(viewerOf(q))) {
            const bool folded =
                firstByShare(respond(Route::Folded, q).pdf, respond(Route::Direct, q).pdf, rng);
            route = folded ? Route::Folded : Route::Direct;
        }
        Numbers n = base_->invert(queryOfBase(route, q), rng);
        if (q.transport == Transport::Radiance) return n;
        return {horizons_.choicesFor(q.wi).invert(route, n.choice), n.u};
    }

private:
    /// How light gets to the viewer: by the mapped normal, by that and the ground, or by the face.
    enum class Route : uint8_t { Direct, Folded, Plain };

    /// How a walk from a light picks its route: first whether it is plain, then whether folded.
    struct Choices {
        Coin plain, folded;

        Route sample(double& u) const {
            if (plain.sample(u)) return Route::Plain;
            return folded.sample(u) ? Route::Folded : Route::Direct;
        }
        [[nodiscard]] double invert(Route route, double rest) const {
            if (route == Route::Plain) return plain.invert(true, rest);
            return plain.invert(false, folded.invert(route == Route::Folded, rest));
        }
        [[nodiscard]] double chance(Route route) const {
            if (route == Route::Plain) return plain.first;
            return (1 - plain.first) * (route == Route::Folded ? folded.first : 1 - folded.first);
        }
    };

    struct Horizons {
        Vec3 face, smooth;

        [[nodiscard]] Vec3 fold(const Vec3& w) const { return w - face * (2 * dot(w, face)); }
        [[nodiscard]] bool hidden(const Vec3& viewer) const {
            return !(viewer.z * dot(viewer, face) > 0);
        }
        /// Whether `w` is a reflection into the surface. Between the horizons of the face and of
        /// the smooth normal, light still gets out: see `Terminator`.
        [[nodiscard]] bool buried(const Vec3& viewer, const Vec3& w) const {
            return viewer.z * w.z > 0 && w.z * dot(w, face) < 0 && w.z * dot(w, smooth) < 0;
        }
        [[nodiscard]] bool joins(Route route, const Vec3& viewer, const Vec3& light) const {
            if (hidden(viewer) != (route == Route::Plain)) return false;
            if (route == Route::Folded) return buried(viewer, fold(light));
            return route == Route::Plain || !buried(viewer, light);
        }
        /// If light may be folded, a mirror needs all three routes. Otherwise the plain one gets
        /// the share of the hemisphere that is hidden.
        [[nodiscard]] Choices choicesFor(const Vec3& light) const {
            const Vec3 w = fold(light);
            if (w.z * dot(w, face) < 0) return {{1.0 / 3}, {0.5}};
            return {{dropOf(face) / 2}, {0}};
        }
    };

    static const Vec3& viewerOf(const Query& q) {
        return q.transport == Transport::Radiance ? q.wi : q.wo;
    }
    static const Vec3& lightOf(const Query& q) {
        return q.transport == Transport::Radiance ? q.wo : q.wi;
    }
    static Response sum(const Response& a, const Response& b) {
        return {a.value + b.value, a.pdf + b.pdf, a.reversePdf + b.reversePdf};
    }

    /// The frame of `base`. As on a surface, it faces `wi` unless its sides differ.
    [[nodiscard]] Frame frameOf(Route route, const Vec3& wi) const {
        Frame frame{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
        if (route == Route::Plain) {
            const Vec3 t = normalize({0, horizons_.face.z, -horizons_.face.y});
            frame = {cross(t, horizons_.face), t, horizons_.face};
        }
        if (!sided_ && dot(wi, frame.n) < 0) frame.n = -frame.n;
        return frame;
    }

    [[nodiscard]] Query queryOfBase(Route route, Query q) const {
        if (route == Route::Folded) {
            Vec3& light = q.transport == Transport::Radiance ? q.wo : q.wi;
            light = horizons_.fold(light);
        }
        const Frame frame = frameOf(route, q.wi);
        return {frame.toLocal(q.wi), frame.toLocal(q.wo), q.specular, q.transport};
    }

    /// One route's term of `evaluate`.
    [[nodiscard]] Response respond(Route route, const Query& q) const {
        if (!horizons_.joins(route, viewerOf(q), lightOf(q))) return {};
        const Query local = queryOfBase(route, q);
        Response r = base_->evaluate(local);
        if (route == Route::Folded && !q.specular) {
            const Vec3& viewer = viewerOf(local);
            const Query alongNormal{
                viewer, {0, 0, viewer.z > 0 ? 1.0 : -1.0}, false, Transport::Radiance};
            const Rgb diffuse = base_->evaluate(alongNormal).value * std::abs(local.wo.z);
            r.value = (r.value - diffuse).map([](float x) { return std::max(x, 0.0F); });
        }
        const double chance = horizons_.choicesFor(lightOf(q)).chance(route);
        if (q.transport == Transport::Radiance) return {r.value, r.pdf, r.reversePdf * chance};
        // The adjoint for a change of the shading normal (Veach 1997, section 5.3).
        const double denominator = local.wo.z * q.wi.z;
        const double factor = denominator == 0 ? 0 : std::abs(local.wi.z * q.wo.z / denominator);
        return {r.value * factor, r.pdf * chance, r.reversePdf};
    }

    const Bsdf* base_;
    Horizons horizons_;
    bool sided_;
};

} // namespace rjmlt
