#include "paths/terminator.h"

namespace rjmlt {
namespace {

/// A ray crosses a fan of faces around a corner a few times at most.
constexpr int kMostFaces = 4;

bool isCurved(const Point& point) { return point.onSurface() && point.shape->curved; }

bool onSameMesh(const Point& a, const Point& b) {
    return a.onSurface() && a.shape == b.shape && a.instance == b.instance;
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
    if (!own.grazes() || front != (dot(point.normal, viewer) > 0)) return direct;

    // Only an exit on the viewer's side counts, so the ray never ends up inside the mesh.
    Exit found = direct, passed = direct;
    Point last = point;
    while (passed.faces < kMostFaces) {
        ++rays_;
        const double step = geometry_->intersect(last, w, hit_);
        if (std::isinf(step) || !onSameMesh(hit_, point)) break;
        const Slant slant(*geometry_, hit_, w);
        if (slant.smoothFront() != front || !slant.adjoins(own)) break;
        last.p = hit_.p;
        last.normal = hit_.normal;
        last.offset = hit_.offset;
        last.primitive = hit_.primitive;
        passed = {&start_, passed.distance + step, passed.faces + 1,
                  passed.lightChance * slant.passChance()};
        if (slant.faceFront() == front && (own.faceFront() == front) == (passed.faces % 2 == 0)) {
            found = passed;
            start_ = last;
        }
    }
    return found;
}

[[gnu::noinline]] std::optional<Terminator::Exit>
Terminator::enter(const Point& from, const Vec3& w, double u, Point& point, double& distance) {
    if (!isCurved(point)) return Exit{&point};
    for (int faces = 0; faces <= kMostFaces; ++faces) {
        const Slant slant(*geometry_, point, -w);
        const double chance = slant.passChance();
        if (u >= chance) {
            if (faces == 0 && !onSameMesh(from, point)) return Exit{&point, 0, 0, 1 - chance};
            const Exit found = exit(point, slant.smoothFront() ? point.normal : -point.normal, -w);
            if (found.faces != faces) return {};
            return found;
        }
        u /= chance;
        ++rays_;
        const double step = geometry_->intersect(point, w, hit_);
        if (std::isinf(step) || !onSameMesh(hit_, point)) break;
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
                          const Passage& passage, double uniform) {
    if (!isCurved(point)) return uniform;
    const double chance = Slant(geometry, point, -w).passChance();
    return passage.lightChance * (chance / (1 - chance) + uniform);
}

} // namespace rjmlt
