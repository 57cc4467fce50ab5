// A material under a bump map or a normal map, which loses no reflection to the horizon. Its
// directions are in the frame of the mapped normal, and `TexturePoint::horizons` has the others.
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
//
// - base: the material.
// - normal: optional; a fixed normal of the face, in place of the shape's.
#pragma once

#include "materials/parameters.h"
#include "sampling/distributions.h"

namespace rjmlt {

class FoldedReflection {
public:
    static constexpr std::string_view kName = "folded_reflection";

    explicit FoldedReflection(Parameters& p)
        : base_(p.material("base")), sided_(base_->traits().sided || base_->traits().transmits) {
        if (!p.has("normal")) return;
        const std::vector<double> n = p.list("normal", -1, 1);
        require(n.size() == 3 && n[2] > 1e-3, "'normal' must be a direction above the surface");
        fixed_ = normalize({n[0], n[1], n[2]});
    }
    [[nodiscard]] Traits traits() const {
        Traits traits = base_->traits();
        traits.sided = traits.needsHorizons = true;
        traits.similarWithin = std::min(traits.similarWithin, Traits::kNearlyDiffuse);
        return traits;
    }

    [[nodiscard]] std::optional<Direction> sample(const TexturePoint& at, const Vec3& wi, Numbers n,
                                                  Transport transport) const {
        const Horizons h = horizonsAt(at);
        const bool fromCamera = transport == Transport::Radiance;
        Route route = h.hidden(wi) ? Route::Plain : Route::Direct;
        if (!fromCamera) route = h.choicesFor(wi).sample(n.choice);
        const Vec3 in = route == Route::Folded ? h.fold(wi) : wi;
        const Frame frame = frameOf(h, route, in);
        std::optional<Direction> made = base_->sample(at, frame.toLocal(in), n);
        if (!made) return {};
        made->wo = frame.toWorld(made->wo);
        if (!fromCamera) return h.joins(route, made->wo, wi) ? made : std::nullopt;
        if (route == Route::Direct && h.buried(wi, made->wo)) made->wo = h.fold(made->wo);
        return made;
    }

    [[nodiscard]] Response evaluate(const TexturePoint& at, const Query& q) const {
        const Horizons h = horizonsAt(at);
        if (h.hidden(viewerOf(q))) return respond(at, h, Route::Plain, q);
        return sum(respond(at, h, Route::Direct, q), respond(at, h, Route::Folded, q));
    }

    Numbers invert(const TexturePoint& at, const Query& q, Rng& rng) const {
        const Horizons h = horizonsAt(at);
        Route route = Route::Plain;
        if (!h.hidden(viewerOf(q))) {
            const bool folded = firstByShare(respond(at, h, Route::Folded, q).pdf,
                                             respond(at, h, Route::Direct, q).pdf, rng);
            route = folded ? Route::Folded : Route::Direct;
        }
        Numbers n = base_->invert(at, queryOfBase(h, route, q), rng);
        if (q.transport == Transport::Radiance) return n;
        return {h.choicesFor(q.wi).invert(route, n.choice), n.u};
    }

    [[nodiscard]] Rgb passing(const TexturePoint& at, double cosine) const {
        return base_->passing(at, cosine);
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

    [[nodiscard]] Horizons horizonsAt(const TexturePoint& at) const {
        if (fixed_) return {*fixed_, *fixed_};
        const auto [face, smooth] = at.horizons();
        return {face, smooth};
    }

    /// The frame of `base`. As on a surface, it faces `wi` unless the material's sides differ.
    [[nodiscard]] Frame frameOf(const Horizons& h, Route route, const Vec3& wi) const {
        Frame frame{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
        if (route == Route::Plain) {
            const Vec3 t = normalize({0, h.face.z, -h.face.y});
            frame = {cross(t, h.face), t, h.face};
        }
        if (!sided_ && dot(wi, frame.n) < 0) frame.n = -frame.n;
        return frame;
    }

    [[nodiscard]] Query queryOfBase(const Horizons& h, Route route, Query q) const {
        if (route == Route::Folded) {
            Vec3& light = q.transport == Transport::Radiance ? q.wo : q.wi;
            light = h.fold(light);
        }
        const Frame frame = frameOf(h, route, q.wi);
        return {frame.toLocal(q.wi), frame.toLocal(q.wo), q.specular, q.transport};
    }

    /// One route's term of `evaluate`.
    [[nodiscard]] Response respond(const TexturePoint& at, const Horizons& h, Route route,
                                   const Query& q) const {
        if (!h.joins(route, viewerOf(q), lightOf(q))) return {};
        const Query local = queryOfBase(h, route, q);
        Response r = base_->evaluate(at, local);
        if (route == Route::Folded && !q.specular) {
            const Vec3& viewer = viewerOf(local);
            const Query alongNormal{
                viewer, {0, 0, viewer.z > 0 ? 1.0 : -1.0}, false, Transport::Radiance};
            const Rgb diffuse = base_->evaluate(at, alongNormal).value * std::abs(local.wo.z);
            r.value = (r.value - diffuse).map([](float x) { return std::max(x, 0.0F); });
        }
        const double chance = h.choicesFor(lightOf(q)).chance(route);
        if (q.transport == Transport::Radiance) return {r.value, r.pdf, r.reversePdf * chance};
        // The adjoint for a change of the shading normal (Veach 1997, section 5.3).
        const double denominator = local.wo.z * q.wi.z;
        const double factor = denominator == 0 ? 0 : std::abs(local.wi.z * q.wo.z / denominator);
        return {r.value * factor, r.pdf * chance, r.reversePdf};
    }

    const Material* base_;
    bool sided_;
    std::optional<Vec3> fixed_;
};

} // namespace rjmlt
