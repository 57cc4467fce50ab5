#include "scene/tracer.h"

#include <limits>

namespace rjmlt {
namespace {

/// Stands for an infinite distance, whose product with a zero coefficient would not be zero.
constexpr double kEndless = 1e30;

struct Crossing {
    Rgb transmittance;
    double chance = 0; ///< The probability that a walk passes through.
};

Crossing crossingAt(const Point& point, const Vec3& w) {
    if (!point.onSurface() || !point.shape->seeThrough) return {};
    const Rgb t = point.material->passing(point.texture, std::abs(dot(point.frame.n, w)));
    // A walk must be able to stop at an emitter, even a fully transparent one. A point sampled on
    // an emitter has no shading frame, so the probability must not depend on the angle.
    if (point.light >= 0) return {t, 0.5};
    return {t, std::min(t.mean(), 1.0)};
}

/// Whether `hit` is the back face of a thin sheet whose front face the ray crossed at a distance
/// `step` before, so that the two count as one crossing. The test is symmetric in the two faces. It
/// excludes sheets that scatter to the far side, where a path could start between the faces.
bool isFarFace(const Point& crossed, const Point& hit, const Vec3& w, double step) {
    return hit.shape == crossed.shape && hit.instance == crossed.instance &&
           !hit.shape->transmits &&
           step * std::max(crossed.cosine(w), hit.cosine(w)) < hit.shape->sheetThickness;
}

/// Records a crossing. Returns false if the weight is now zero or there are too many crossings.
bool cross(const Crossing& crossing, int mostCrossings, Passage& passage, Rgb& weight) {
    passage.chance *= crossing.chance;
    weight *= crossing.transmittance;
    return ++passage.crossings <= mostCrossings && !weight.isBlack();
}

/// `column` is the integral of the medium's density along the ray, for each channel.
void attenuate(const Medium& medium, const Vec3& column, Passage& passage, Rgb& weight) {
    passage.depth = passage.depth + medium.sampled * column;
    weight *= attenuation(Rgb(medium.sigmaT * column));
}

void crossMedium(const Medium& medium, const Vec3& origin, const Vec3& w, double distance,
                 Passage& passage, Rgb& weight) {
    const double finite = std::min(distance, kEndless);
    attenuate(medium,
              medium.density != nullptr ? medium.density->integral(origin, w, distance)
                                        : Vec3{finite, finite, finite},
              passage, weight);
}

/// Crosses a medium until `passage` has the optical `depth` in one channel, and returns the length
/// of that free flight. Returns `distance` if it gets that far first.
double fly(const Medium& medium, const Vec3& origin, const Vec3& w, double distance, int channel,
           double depth, Passage& passage, Rgb& weight) {
    const double column = std::max(depth - passage.depth[channel], 0.0) / medium.sampled[channel];
    if (medium.density != nullptr) {
        const VoxelGrid::Stretch stretch =
            medium.density->track(origin, w, distance, channel, column);
        attenuate(medium, stretch.integral, passage, weight);
        return stretch.distance;
    }
    if (column < distance && column < Geometry::kLargestCoordinate) distance = column;
    crossMedium(medium, origin, w, distance, passage, weight);
    return distance;
}

void placeInMedium(const Point& from, const Vec3& w, double flight, const Medium& medium,
                   Point& to) {
    // A vertex close to a surface could be rounded to its wrong side, so it gets the ray offset.
    const bool close = flight * from.cosine(w) < from.offset;
    const Vec3 origin = close ? from.offsetOrigin(w, from.offset) : from.p;
    to.place(Point::Kind::Medium, origin + w * flight, &medium);
    to.frame = {};
    to.setMaterial(medium.phase);
}

/// The ray that a batch has traced from `from`, unless the segment starts elsewhere.
const BatchRay* ifFrom(const Point& from, const Point& start, const BatchRay* traced) {
    return &start == &from ? traced : nullptr;
}

/// The free-flight density per channel: exp(-depth), times the sampling coefficient in a medium.
Vec3 flightDensities(const Point& to, const Vec3& depth) {
    const Vec3 rate = to.kind == Point::Kind::Medium ? to.medium->sampledAt(to.p) : Vec3{1, 1, 1};
    if (depth.x == depth.y && depth.y == depth.z) return rate * std::exp(-depth.x);
    return {rate.x * std::exp(-depth.x), rate.y * std::exp(-depth.y), rate.z * std::exp(-depth.z)};
}

} // namespace

double Tracer::escape(const Vec3& w, Point& to) const {
    to.place(Point::Kind::Distant, w, nullptr);
    to.light = scene_->lights.sky();
    return to.light < 0 ? 0 : std::numeric_limits<double>::infinity();
}

/// Crosses the layers of `stack_` from `layer` up to `end`, and leaves `layer` at the one where a
/// walk stops. `previous` is the last surface that was crossed, `step` before, if there was one.
Tracer::Outcome Tracer::crossLayers(size_t& layer, size_t end, const Point* previous, const Vec3& w,
                                    double step, Progress& progress) const {
    for (; layer < end; ++layer) {
        const Point& hit = *stack_.layers()[layer];
        if ((previous != nullptr && isFarFace(*previous, hit, w, step)) ||
            stack_.repeatsSheet(layer)) {
            continue;
        }
        const Crossing crossing = crossingAt(hit, w);
        if (progress.stop >= progress.passage.chance * crossing.chance) return Outcome::Stopped;
        if (!cross(crossing, progress.mostCrossings, progress.passage, progress.weight)) {
            return Outcome::Failed;
        }
    }
    return Outcome::Passed;
}

/// Goes on from the far side of `stack_`, which was found at `hit`.
void Tracer::moveBeyond(const Point& hit, Progress& progress) {
    progress.medium = stack_.mediumBeyond(progress.medium);
    crossing_ = hit;
    crossing_.offset = stack_.offset();
    crossing_.onCameraRay = progress.cullsBacks;
    progress.start = &crossing_;
}

/// Starts a segment: finds its medium, and crosses the layers that cover `from` on the side of `w`.
/// A walk that would stop at one of those fails, as a segment cannot have the length zero.
bool Tracer::leave(const Point& from, const Vec3& w, Progress& progress) {
    progress.passage = {};
    progress.start = &from;
    progress.cullsBacks = from.cullsBacks();
    progress.medium = from.mediumToward(w);
    if (from.kind == Point::Kind::Distant) {
        progress.medium = scene_->outerMedium;
        // A grid lies within the scene's bounds, so it is all ahead.
        if (progress.medium != nullptr && progress.medium->density == nullptr) {
            crossMedium(*progress.medium, from.p, w, kEndless, progress.passage, progress.weight);
        }
    }
    if (!from.onSurface()) return true;

    // An opaque surface hides the see-through ones that coincide with it, but they still bound
    // media.
    const Shape& shape = *from.shape;
    const Geometry& geometry = scene_->geometry;
    if (progress.medium == &kMediumVaries) progress.medium = finder_.at(from, w);
    const bool mayChangeMedium =
        geometry.anySeeThroughBoundary() && (shape.transmits || shape.switchesMedium());
    if (!shape.seeThrough && !mayChangeMedium) return true;
    stack_.find(geometry, from, w);
    if (stack_.layers().size() == 1) return true;
    progress.medium =
        stack_.mediumBeyond(from.medium == &kMediumVaries ? progress.medium : from.medium);
    if (!shape.seeThrough) return true;
    origin_ = from;
    origin_.offset = stack_.offset();
    progress.start = &origin_;
    size_t layer = stack_.own() + 1;
    return crossLayers(layer, stack_.layers().size(), nullptr, w, 0, progress) == Outcome::Passed;
}

[[gnu::noinline]] double Tracer::walkThrough(const Point& from, const Vec3& w, const Block& block,
                                             int mostCrossings, Point& to, Passage& passage,
                                             Rgb& weight, const BatchRay* traced) {
    Progress progress{mostCrossings, passage, weight};
    progress.stop = block[Block::Pass];
    if (!leave(from, w, progress)) return 0;
    const int channel = static_cast<int>(3 * block[Block::Channel]);
    const Geometry& geometry = scene_->geometry;
    ++rays_;
    double distance =
        geometry.intersect(*progress.start, w, to, ifFrom(from, *progress.start, traced));
    double toEnd = 0, travelled = 0;
    // Distant light cannot reach a surface that has an endless medium on the side facing it.
    if (from.kind == Point::Kind::Distant && std::isfinite(distance) &&
        blocksDistantLight(to.shape->switchesMedium() ? finder_.beyond(to, -w, nullptr)
                                                      : nullptr)) {
        return 0;
    }
    // Find the next opaque surface first, then look for see-through ones up to it, as a connection
    // does. Otherwise the ray offset at a see-through surface could skip an opaque one that touches
    // it.
    const bool layered = std::isfinite(distance) && to.shape->seeThrough;
    if (layered) {
        ++rays_;
        toEnd = geometry.intersectOpaque(from, w, end_);
        if (std::isinf(toEnd)) end_.place(Point::Kind::Distant, w, nullptr);
    }
    for (const Point* previous = nullptr;; previous = &crossing_) {
        if (layered) {
            ++rays_;
            distance = geometry.intersectSeeThrough(*progress.start, end_, w, to);
            if (std::isinf(distance)) {
                to = end_;
                distance = std::max(toEnd - travelled, end_.offset);
            }
        }
        if (const Medium* medium = progress.medium) {
            const double flight = fly(*medium, progress.start->p, w, distance, channel,
                                      -std::log1p(-block[Block::Distance]), passage, weight);
            if (flight < distance) {
                placeInMedium(*progress.start, w, flight, *medium, to);
                weight *= medium->sigmaSAt(to.p);
                return travelled + flight;
            }
        }
        if (std::isinf(distance)) return escape(w, to);
        travelled += distance;
        to.medium = progress.medium;
        if (!to.shape->seeThrough) return travelled;

        stack_.find(geometry, to, w, progress.cullsBacks);
        size_t layer = 0;
        const Outcome outcome =
            crossLayers(layer, stack_.layers().size(), previous, w, distance, progress);
        if (outcome == Outcome::Failed) return 0;
        if (outcome == Outcome::Stopped) {
            if (layer != stack_.own()) to = *stack_.layers()[layer];
            to.medium = progress.medium;
            return travelled;
        }
        moveBeyond(to, progress);
    }
}

[[gnu::noinline]] bool Tracer::connectThrough(const Point& from, const Point& to, const Vec3& w,
                                              double distance, int mostCrossings, bool clear,
                                              Passage& passage, Rgb& weight) {
    Progress progress{mostCrossings, passage, weight};
    if (!leave(from, w, progress)) return false;
    const Geometry& geometry = scene_->geometry;
    const Point* end = &to;
    if (to.onSurface() && to.shape->seeThrough) {
        stack_.find(geometry, to, w, progress.cullsBacks);
        size_t layer = 0;
        if (crossLayers(layer, stack_.own(), nullptr, w, 0, progress) != Outcome::Passed) {
            return false;
        }
        end_ = to;
        end_.offset = stack_.offset();
        end = &end_;
    }
    if (geometry.anySeeThrough() && !clear) {
        Point hit;
        for (const Point* previous = nullptr;; previous = &crossing_) {
            ++rays_;
            const double step = geometry.intersectSeeThrough(*progress.start, *end, w, hit);
            if (std::isinf(step)) break;
            stack_.find(geometry, hit, w, progress.cullsBacks);
            size_t layer = 0;
            if (crossLayers(layer, stack_.layers().size(), previous, w, step, progress) !=
                Outcome::Passed) {
                return false;
            }
            if (progress.medium != nullptr) {
                crossMedium(*progress.medium, progress.start->p, w, step, passage, weight);
            }
            distance = std::max(distance - step, 0.0);
            moveBeyond(hit, progress);
        }
    }
    if (progress.medium != nullptr) {
        crossMedium(*progress.medium, progress.start->p, w, distance, passage, weight);
    }
    return !weight.isBlack();
}

double Tracer::walkUpTo(const Point& from, const Point& end, const Vec3& w, const Block& block,
                        int mostCrossings, Point& to, Passage& passage, Rgb& weight,
                        const BatchRay* traced) {
    Rgb passed = weight;
    if (connect(from, end, w, length(end.p - from.p), mostCrossings, passage, passed)) {
        // The same decisions as a walk makes on the way.
        const auto scatters = [&] {
            const int channel = static_cast<int>(3 * block[Block::Channel]);
            return -std::log1p(-block[Block::Distance]) < passage.depth[channel];
        };
        if (plain_ ||
            (block[Block::Pass] < passage.chance && (scene_->media.empty() || !scatters()))) {
            weight = passed;
            return escape(w, to);
        }
    }
    const double distance = walk(from, w, block, mostCrossings, to, passage, weight, traced);
    return distance <= length(end.p - from.p) ? distance : 0;
}

[[gnu::noinline]] double Tracer::arrivalThrough(const Point& to, const Vec3& w,
                                                const Passage& passage) {
    const double surfaces = passage.chance * (1 - crossingAt(to, w).chance);
    if (to.kind != Point::Kind::Medium && maxAbs(passage.depth) == 0) return surfaces;
    const Vec3 densities = flightDensities(to, passage.depth);
    return surfaces * (densities.x + densities.y + densities.z) / 3;
}

double Tracer::passChance(const Point& point, const Vec3& w) { return crossingAt(point, w).chance; }

const Medium* Tracer::mediumLeaving(const Point& from, const Vec3& w) {
    Passage passage;
    Rgb weight(1);
    Progress progress{0, passage, weight};
    leave(from, w, progress);
    return progress.medium;
}

Tracer::Flight Tracer::flightThrough(const Medium& medium, const Vec3& origin, const Vec3& w,
                                     double distance, const Point& to) {
    Passage passage;
    Rgb weight = to.kind == Point::Kind::Medium ? medium.sigmaSAt(to.p) : Rgb(1);
    crossMedium(medium, origin, w, distance, passage, weight);
    return {weight, arrivalThrough(to, w, passage)};
}

void Tracer::invert(const Point& to, const Vec3& w, const Passage& passage, Rng& rng,
                    Block& block) {
    block[Block::Pass] = rng.between(passage.chance * crossingAt(to, w).chance, passage.chance);
    const bool inMedium = to.kind == Point::Kind::Medium;
    if (!inMedium && maxAbs(passage.depth) == 0) return;

    // The density is a mixture over the channels: pick one in proportion to its share.
    const Vec3 densities = flightDensities(to, passage.depth);
    int channel = 0;
    if (firstByShare(densities.y, densities.x, rng)) channel = 1;
    if (firstByShare(densities.z, densities.x + densities.y, rng)) channel = 2;
    block[Block::Channel] = rng.between(channel / 3.0, (channel + 1) / 3.0);
    const double reached = -std::expm1(-passage.depth[channel]);
    block[Block::Distance] = inMedium ? unitInterval(reached) : rng.between(reached, 1);
}

} // namespace rjmlt
