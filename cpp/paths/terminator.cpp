#include "paths/terminator.h"

namespace rjmlt {
namespace {

/// A ray crosses a fan of faces around a corner a few times at most.
constexpr int kMostFaces = 4;

bool isCurved(const Point& point) { return point.onSurface() && point.shape->curved; }

/// A point that `Tracer` passes with a greater probability than this counts as a hole.
constexpr double kHole = 0.99;

/// The probability that `Tracer` stops at a point.
double coverage(const Point& point, const Vec3& w) {
    return point.shape->seeThrough ? 1 - Tracer::passChance(point, w) : 1;
}

/// Makes a number with which `Tracer` stops at a point uniform on [0, 1].
double stretched(const Point& point, const Vec3& w, double u) {
    return point.shape->seeThrough ? (1 - u) / coverage(point, w) : u;
}

/// Whether a walk from `from` cannot have skipped a face of the mesh at which it has stopped.
bool comesFromAfar(const Point& from, const Point& point) {
    return !point.shape->seeThrough && !from.sharesMesh(point) &&
           (from.onSurface() || from.kind == Point::Kind::Distant);
}

/// How a direction lies to the face of a point on a curved mesh.
class Slant {
public:
    Slant(const Geometry& geometry, const Point& point, const Vec3& direction) {
        const Instance* instance = point.instance;
        const Facet facet =
            (instance != nullptr ? *instance->group : geometry).facetOf(point.primitive);
        const Vec3 w =
            instance != nullptr ? normalize(instance->toGroup.vector(direction)) : direction;
        const Vec3 smooth = facet.shadingNormal(point.barycentrics);
        corners_ = {facet.a, facet.b, facet.c};
        face_ = dot(facet.normal, w);
        smooth_ = dot(smooth, w) * dot(smooth, facet.normal);
    }

    /// Whether the direction is in front, by the face and by the smooth normal.
    [[nodiscard]] bool faceFront() const { return face_ > 0; }
    [[nodiscard]] bool smoothFront() const { return smooth_ > 0; }

    /// Whether it rises above the face by less than the normals of the corners differ. That is
    /// about how far the faces around may rise.
    [[nodiscard]] bool grazes() const {
        const double rise = smoothFront() ? face_ : -face_;
        const auto within = [&](size_t i, size_t j) {
            const Vec3 difference = corners_[i]->normal() - corners_[j]->normal();
            return rise * rise < dot(difference, difference);
        };
        return rise < 0 || within(0, 1) || within(1, 2) || within(2, 0);
    }
    /// The probability that a walk from a light passes through here. It is seldom of use unless the
    /// ray grazes, but may be on a flat face beside a curved one.
    [[nodiscard]] double passChance() const { return grazes() ? 0.5 : 1.0 / 32; }

    /// Whether the two faces share a corner and its normal. Seams of uvs repeat corners, with
    /// rounding.
    [[nodiscard]] bool adjoins(const Slant& other) const {
        constexpr double kSame = 1e-3;
        const double size = maxAbs(corners_[1]->position() - corners_[0]->position());
        for (const MeshVertex* a : corners_) {
            for (const MeshVertex* b : other.corners_) {
                if (maxAbs(a->position() - b->position()) <= kSame * size &&
                    maxAbs(a->normal() - b->normal()) <= kSame) {
                    return true;
                }
            }
        }
        return false;
    }

private:
    std::array<const MeshVertex*, 3> corners_{};
    double face_, smooth_;
};

} // namespace

[[gnu::noinline]] Terminator::Exit Terminator::exit(const Point& point, const Vec3& viewer,
                                                    const Vec3& w) {
    if (!isCurved(point)) return {&point};
    const Slant own(*geometry_, point, w);
    const Exit direct{&point, 0, 0, 1 - own.passChance()};
    const bool front = own.smoothFront();
    if (!own.grazes()) return direct;
    // An opaque surface only reflects, so light from the side away from the viewer is of no use.
    if (!point.shape->transmits && front != (dot(point.normal, viewer) > 0)) return direct;
    const double covered = coverage(point, w);
    if (covered < 1 - kHole) return direct;

    // Only an exit on the side that the smooth normal gives counts, so no ray ends up inside.
    Exit found = direct, passed = direct;
    Point last = point;
    while (passed.faces < kMostFaces) {
        ++rays_;
        const double step = geometry_->intersect(last, w, hit_);
        if (std::isinf(step) || !hit_.sharesMesh(point)) break;
        const Slant slant(*geometry_, hit_, w);
        const double faceCovered = coverage(hit_, w);
        if (slant.smoothFront() != front || !slant.adjoins(own) || faceCovered < 1 - kHole) break;
        last.p = hit_.p;
        last.normal = hit_.normal;
        last.offset = hit_.offset;
        last.primitive = hit_.primitive;
        passed = {&start_, passed.distance + step, passed.faces + 1,
                  passed.lightChance * slant.passChance()};
        if (slant.faceFront() == front && (own.faceFront() == front) == (passed.faces % 2 == 0)) {
            found = passed;
            found.lightChance *= faceCovered / covered;
            start_ = last;
        }
    }
    return found;
}

[[gnu::noinline]] std::optional<Terminator::Exit>
Terminator::enter(const Point& from, const Vec3& w, double u, Point& point, double& distance) {
    if (!isCurved(point)) return Exit{&point};
    u = stretched(point, w, u);
    for (int faces = 0; faces <= kMostFaces; ++faces) {
        const Slant slant(*geometry_, point, -w);
        const double chance = slant.passChance();
        if (u >= chance) {
            const Exit direct{&point, 0, 0, 1 - chance};
            if (faces == 0 && comesFromAfar(from, point)) return direct;
            const Exit found = exit(point, slant.smoothFront() ? point.normal : -point.normal, -w);
            if (found.faces == faces) return found;
            // It came from under the face, so it reflects to the side whose viewers get no exit.
            if (faces == 0 && found.faces % 2 == 1 && !point.shape->transmits) return direct;
            return {};
        }
        u /= chance;
        ++rays_;
        const double step = geometry_->intersect(point, w, hit_);
        if (std::isinf(step) || !hit_.sharesMesh(point)) break;
        hit_.medium = point.medium;
        point = hit_;
        distance += step;
    }
    return {};
}

double Terminator::stopChance(const Geometry& geometry, const Point& point, const Vec3& w) {
    return isCurved(point) ? 1 - Slant(geometry, point, w).passChance() : 1;
}

double Terminator::invert(const Geometry& geometry, const Point& point, const Vec3& w,
                          const Passage& passage, double u) {
    if (!isCurved(point)) return u;
    const double chance = Slant(geometry, point, -w).passChance();
    const double uniform = stretched(point, w, u);
    const double place = passage.lightChance * (chance / (1 - chance) + uniform);
    return point.shape->seeThrough ? 1 - place * coverage(point, w) : place;
}

} // namespace rjmlt
