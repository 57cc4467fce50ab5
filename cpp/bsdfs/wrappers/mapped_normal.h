// A BSDF under a bump map or a normal map, with Mitsuba 3's corrections for grazing angles.
// Its directions are in the frame of the smooth normal. Light must arrive above the horizons of
// both that and the mapped normal.
#pragma once

#include "bsdfs/bsdf.h"
#include "sampling/distributions.h"

namespace rjmlt {

/// A walk from a light does not know the viewer's direction yet, so flipping is sampled as a choice
/// between two disjoint lobes: a pair of directions belongs to the mapped normal if both see its
/// front, and otherwise to the flipped one.
class MappedNormalBsdf {
public:
    struct Options {
        bool shadowing; ///< Whether bumps shadow grazing light (Conty Estevez et al. 2019).
        /// Whether a mapped normal that faces away from the viewer is mirrored about the smooth
        /// normal (Schuessler et al. 2017). That makes the BSDF non-reciprocal.
        bool flips;
        bool transmits; ///< Whether the base scatters to the far side.
        bool sided;     ///< Whether the base tells its front from its back.
    };

    MappedNormalBsdf(const Bsdf& base, const Vec3& normal, Options options)
        : base_(&base), normal_(normal), options_(options) {}

    [[nodiscard]] std::optional<Direction> sample(const Vec3& wi, Numbers n) const {
        const Vec3& m = normal_;
        const bool flipped = flipChoice(m, wi).sample(n.choice);
        const Frame frame = frameOf(m, flipped, wi);
        std::optional<Direction> made = base_->sample(frame.toLocal(wi), n);
        if (!made) return {};
        made->wo = frame.toWorld(made->wo);
        if (isFlipped(m, wi, made->wo) != flipped || !reaches(made->wo, wi)) return {};
        return made;
    }

    [[nodiscard]] Response evaluate(const Query& q) const {
        if (!reaches(q.wo, q.wi)) return {};
        const Vec3& m = normal_;
        const bool flipped = isFlipped(m, q.wi, q.wo);
        const Frame frame = frameOf(m, flipped, q.wi);
        const Query local = inFrame(frame, q);
        Response r = base_->evaluate(local);
        const auto chance = [&](const Vec3& w) {
            const double first = flipChoice(m, w).first;
            return flipped ? first : 1 - first;
        };
        r.pdf *= chance(q.wi);
        r.reversePdf *= chance(q.wo);

        const bool fromCamera = q.transport == Transport::Radiance;
        const Vec3 &toViewer = fromCamera ? q.wi : q.wo, &toLight = fromCamera ? q.wo : q.wi;
        const bool lit = sees(toLight, flipped ? mirrored(m) : m);
        if (!lit || (flipped && sees(toViewer, m)) || local.wo.z == 0) {
            return {Rgb(), r.pdf, r.reversePdf};
        }
        if (options_.shadowing) r.value *= unshadowed(m, toLight);
        // The adjoint for a change of the shading normal (Veach 1997, section 5.3).
        if (!fromCamera) r.value *= std::abs(local.wi.z * q.wo.z / (local.wo.z * q.wi.z));
        return r;
    }

    Numbers invert(const Query& q, Rng& rng) const {
        const Vec3& m = normal_;
        const bool flipped = isFlipped(m, q.wi, q.wo);
        Numbers n = base_->invert(inFrame(frameOf(m, flipped, q.wi), q), rng);
        n.choice = flipChoice(m, q.wi).invert(flipped, n.choice);
        return n;
    }

private:
    /// Whether `w` is on the same side of the normal `m` as of the smooth normal.
    static bool sees(const Vec3& w, const Vec3& m) { return w.z * dot(w, m) > 0; }

    /// Smith's GGX shadowing, for the roughness whose slopes spread as far as that of `m`.
    static double unshadowed(const Vec3& m, const Vec3& w) {
        const auto tan2 = [](const Vec3& v) { return (v.x * v.x + v.y * v.y) / (v.z * v.z); };
        return 2 / (1 + std::sqrt(1 + std::min(tan2(m) / 8, 1.0) * tan2(w)));
    }

    static Query inFrame(const Frame& frame, const Query& q) {
        return {frame.toLocal(q.wi), frame.toLocal(q.wo), q.specular, q.transport};
    }

    [[nodiscard]] bool reaches(const Vec3& wo, const Vec3& wi) const {
        return options_.transmits ? wi.z * wo.z != 0 : wi.z * wo.z > 0;
    }
    [[nodiscard]] bool isFlipped(const Vec3& m, const Vec3& wi, const Vec3& wo) const {
        return options_.flips && !(sees(wi, m) && sees(wo, m));
    }
    /// The first option is the flipped normal. For a `w` that sees `m`, its probability is about
    /// the share of the hemisphere that does not.
    [[nodiscard]] Coin flipChoice(const Vec3& m, const Vec3& w) const {
        if (!options_.flips) return {0};
        return {sees(w, m) ? std::sqrt(m.x * m.x + m.y * m.y) / 4 : 1};
    }

    /// The frame of `base`. As on a surface, it faces `wi` unless its sides differ.
    [[nodiscard]] Frame frameOf(const Vec3& m, bool flipped, const Vec3& wi) const {
        const Vec3 n = flipped ? mirrored(m) : m, t = normalize({0, n.z, -n.y});
        return {cross(t, n), t, options_.sided || dot(wi, n) > 0 ? n : -n};
    }

    const Bsdf* base_;
    Vec3 normal_;
    Options options_;
};

} // namespace rjmlt
