// The mutations of `rjmlt+`. Most move one subpath and keep the other, which saves its rays. All
// but the reconnections are symmetric in the random numbers, so their proposal densities cancel.
#include "hybrid/chains/state.h"
#include "mcmc/mutation.h"

namespace rjmlt {
namespace {

/// Whether a partial step that traces so many rays draws new numbers instead of shifting the old.
bool redraws(int rays, Rng& rng) { return rng.uniform() * square(rays) < tuning::kRedraw; }

/// Moves a block's point or direction within a square of random size, times `scale`.
void shift(Block& block, Rng& rng, double scale) {
    const double radius =
        scale * tuning::kSmallestShift *
        std::exp2(std::log2(tuning::kLargestShift / tuning::kSmallestShift) * rng.uniform());
    for (const int slot : {Block::U, Block::V}) {
        const double u = block[slot] + radius * (2 * rng.uniform() - 1);
        block[slot] = unitInterval(u - std::floor(u));
    }
}

/// The more vertices a shift moves, the smaller it must be to keep the path.
double lensShiftScale(Technique technique) {
    return 1 / std::sqrt(std::max(technique.camera - 2, 1));
}

/// The last block of a light subpath that samples a direction: later ones follow specular bounces.
int lastSampledDirection(const Subpath& light, int size) {
    int block = size - 1;
    while (block > 1 && light[block - 1].specular) --block;
    return block;
}

/// The vertex of a camera subpath that a reconnection keeps: the one after its first bounce that
/// is not specular. Zero if there is none, or if it lies in a medium.
int reconnectionVertex(const Subpath& camera, int size) {
    int vertex = 2;
    while (vertex < size && camera[vertex - 1].specular) ++vertex;
    return vertex < size && camera[vertex].point.kind != Point::Kind::Medium ? vertex : 0;
}

/// How a camera vertex scatters to a given point, by a lobe that is not specular.
struct Scattering {
    Query query;
    double pdf = 0; ///< By area, or by solid angle if the point is distant.

    Scattering(const Vertex& from, const Point& to) {
        const Point& x = from.point;
        if (!x.connectable()) return;
        const bool distant = to.kind == Point::Kind::Distant;
        const Vec3 step = distant ? to.p : to.p - x.p, w = normalize(step);
        query = {x.frame.toLocal(from.back), x.frame.toLocal(w), false, Transport::Radiance};
        pdf = x.samplingBsdf().evaluate(query).pdf * to.cosine(w) / dot(step, step);
    }
};

/// How a point on a light emits a ray to a given point on a surface.
struct AimedRay {
    Vec2 u;         ///< The numbers of its direction, or of its place in a distant light's beam.
    double pdf = 0; ///< By area. Other numbers decide whether the ray gets there.

    AimedRay(const View& view, const Point& light, const Point& to) {
        const bool distant = light.kind == Point::Kind::Distant;
        const Vec3 step = distant ? -light.p : to.p - light.p, w = normalize(step);
        const Lights& lights = view.scene->lights;
        pdf = lights.emission(light, w).pdf * to.cosine(w) / dot(step, step);
        if (!(pdf > 0)) return;
        u = lights.invertRay(light, w, to.p);
        if (view.emissionGuide == nullptr) return;
        const Quadtree& warp = view.emissionGuide->rayWarp(light);
        pdf *= warp.pdf(u);
        u = warp.invert(u);
    }
};

constexpr auto kNoBlocks = [](size_t, Block&) {};

} // namespace

[[gnu::flatten]] Move HybridState::propose(bool, Rng& rng) {
    if (rng.uniform() < settings_.jump) jump(rng, jumps_);
    proposalRatio_ = 1;
    if (rng.uniform() >= settings_.partialStep) return moveAll(rng);
    return current().connection.technique.camera > 1 ? moveCameraSide(rng) : moveLightEnd(rng);
}

inline Move HybridState::moveAll(Rng& rng) {
    const bool whole = walker_.readsWholeBlocks();
    evaluate(
        current().connection.technique, {0, fixedLens()},
        [&](size_t i, Block& block) { perturb(numbers_.camera[i], block, rng, whole); },
        [&](size_t i, Block& block) { perturb(numbers_.light[i], block, rng, whole); });
    return Move::Small;
}

/// The lens perturbation, or a new camera subpath.
inline Move HybridState::moveCameraSide(Rng& rng) {
    const Technique technique = current().connection.technique;
    const bool whole = walker_.readsWholeBlocks();
    const auto sameLight = [&](size_t i, Block& block) { block = numbers_.light[i]; };
    if (redraws(technique.camera - 1, rng)) {
        const auto fresh = [&](size_t, Block& block) { block.draw(rng, whole); };
        evaluate(technique, {technique.light, fixedLens()}, fresh, sameLight);
        return Move::Large;
    }
    if (technique.camera > 2 && rng.uniform() < tuning::kReconnect) {
        reconnect(rng);
        return Move::Small;
    }
    const auto shifted = [&](size_t i, Block& block) {
        block = numbers_.camera[i];
        if (i == 1) shift(block, rng, lensShiftScale(technique));
    };
    evaluate(technique, {technique.light, 1}, shifted, sameLight);
    return Move::Small;
}

/// A lens perturbation that keeps the point which the first diffuse or glossy bounce leads to. The
/// inverse of the BSDF's sampler finds the numbers that aim at it. The old numbers would send a
/// parallel ray, which misses a small object such as a crystal that casts a caustic.
inline void HybridState::reconnect(Rng& rng) {
    const Technique technique = current().connection.technique;
    const Subpath& old = camera_.current();
    const int kept = reconnectionVertex(old, technique.camera);
    double newPdf = 0;
    const auto aimed = [&](size_t i, Block& block) {
        block = numbers_.camera[i];
        if (i == 1) shift(block, rng, lensShiftScale(technique));
        if (kept == 0 || std::cmp_not_equal(i, kept)) return;
        const Vertex& from = camera_.proposal().last();
        const Scattering scattering(from, old[kept].point);
        if (!(scattering.pdf > 0 && std::isfinite(scattering.pdf))) return;
        newPdf = scattering.pdf;
        block.set(from.point.samplingBsdf().invert(scattering.query, rng));
    };
    evaluate(technique, {technique.light, 1}, aimed,
             [&](size_t i, Block& block) { block = numbers_.light[i]; });
    if (!(proposal().importance > 0)) return;

    // The reverse move must keep the same vertex, and another surface may have been in the way.
    const Subpath& moved = camera_.proposal();
    bool reversible = reconnectionVertex(moved, technique.camera) == kept;
    if (reversible && kept > 0) {
        const Point &target = old[kept].point, &reached = moved[kept].point;
        const double reach = target.onSurface() ? length(target.p - old[kept - 1].point.p) : 1;
        // The move is symmetric in the kept point, so its Jacobian is the ratio of the densities.
        proposalRatio_ = newPdf / Scattering(old[kept - 1], target).pdf;
        reversible = reached.kind == target.kind && std::isfinite(proposalRatio_) &&
                     length(reached.p - target.p) <= Path::kSamePath * reach;
    }
    if (!reversible) proposalRatio_ = 0;
}

/// The reconnection of a caustic: moves the point on the light, and aims at the first specular
/// vertex again. A new direction from the old point would miss a small object.
inline void HybridState::moveLightPoint(Rng& rng) {
    const Technique technique = current().connection.technique;
    const Subpath& old = light_.current();
    const Point& kept = old[1].point;
    double newPdf = 0;
    evaluate(technique, {0, 1}, kNoBlocks, [&](size_t i, Block& block) {
        block = numbers_.light[i];
        if (i == 0) shift(block, rng, 1.0 / (technique.light - 1));
        if (i != 1) return;
        const AimedRay ray(view_, light_.proposal()[0].point, kept);
        if (!(ray.pdf > 0 && std::isfinite(ray.pdf))) return;
        newPdf = ray.pdf;
        block.set({block[Block::Choice], ray.u});
    });
    if (!(proposal().importance > 0)) return;

    // The reverse move must be of this kind too, and another surface may have been in the way.
    const Subpath& moved = light_.proposal();
    proposalRatio_ = newPdf / AimedRay(view_, old[0].point, kept).pdf;
    if (lastSampledDirection(moved, technique.light) != 1 || !std::isfinite(proposalRatio_) ||
        length(moved[1].point.p - kept.p) > Path::kSamePath * length(old[2].point.p - kept.p)) {
        proposalRatio_ = 0;
    }
}

/// The caustic perturbation, or a new end to the light subpath.
inline Move HybridState::moveLightEnd(Rng& rng) {
    const Technique technique = current().connection.technique;
    const int moved = lastSampledDirection(light_.current(), technique.light);
    if (moved == 1 && technique.light > 2 && rng.uniform() < tuning::kReconnect) {
        moveLightPoint(rng);
        return Move::Small;
    }
    const bool redraw = redraws(technique.light - moved, rng);
    evaluate(technique, {moved, 1}, kNoBlocks, [&](size_t i, Block& block) {
        block = numbers_.light[i];
        if (redraw) {
            block.draw(rng, walker_.readsWholeBlocks());
        } else if (std::cmp_equal(i, moved)) {
            shift(block, rng, 1.0 / (technique.light - moved));
        }
    });
    // The reverse move must change the same blocks, or the proposal would not be symmetric.
    if (proposal().importance > 0 &&
        lastSampledDirection(light_.proposal(), technique.light) != moved) {
        samples_[1 - current_].importance = 0;
    }
    return redraw ? Move::Large : Move::Small;
}

} // namespace rjmlt
