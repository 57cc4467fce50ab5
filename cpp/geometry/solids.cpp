#include "geometry/solids.h"

#include <algorithm>
#include <limits>
#include <numeric>
#include <span>
#include <tuple>
#include <unordered_map>

#include "geometry/geometry_points.h"

namespace rjmlt {
namespace {

/// A surface is a pool's if its mean normal is longer than this. That of a closed surface is zero,
/// that of a hemisphere 1/2, and that of a plane 1.
constexpr double kPoolOpenness = 2.0 / 3;

double largestCoordinate(const Box& box) { return std::max(maxAbs(box.low), maxAbs(box.high)); }

/// Two solids touch across a gap of up to this: a few ray offsets, or the step of 14-bit positions.
double contactGap(const Box& a, const Box& b) {
    return std::max(4 * kRayOffset * std::max(largestCoordinate(a), largestCoordinate(b)),
                    0x1p-13 * std::min(length(a.halfSize()), length(b.halfSize())));
}

Box padded(const Box& box, double margin) {
    return Box::around(box.center(), box.halfSize() + Vec3{margin, margin, margin});
}

bool inContact(const Box& a, const Box& b) { return padded(a, contactGap(a, b)).overlaps(b); }

/// Whether `low` lies within the outline of `high`, as seen from above.
bool underlies(const Box& low, const Box& high) {
    const Box wide = padded(high, contactGap(low, high));
    return wide.low.x <= low.low.x && low.high.x <= wide.high.x && wide.low.z <= low.low.z &&
           low.high.z <= wide.high.z;
}

Enclosure enclosureOf(const Geometry& geometry, const Shape& shape) {
    Enclosure sum;
    geometry.forEachPrimitive(shape, [&](const auto& part) { sum.add(part.enclosure()); });
    return sum;
}

/// For each shape, the index of one that stands for its solid.
///
/// A closed shape is a solid. Open shapes of one substance that touch make one together, and a
/// closed shape that faces inwards is a cavity in a solid of its substance.
std::vector<size_t> rootsOf(const std::vector<Shape*>& shapes, const std::vector<Enclosure>& sums) {
    std::vector<size_t> parent(shapes.size());
    std::iota(parent.begin(), parent.end(), 0);
    const auto root = [&](size_t i) {
        while (parent[i] != i) i = parent[i] = parent[parent[i]];
        return i;
    };
    for (size_t i = 0; i < shapes.size(); ++i) {
        const bool open = sums[i].rim != 0;
        if (!open && sums[i].volume >= 0) continue;
        for (size_t j = 0; j < shapes.size(); ++j) {
            if (shapes[i]->substance->id != shapes[j]->substance->id) continue;
            const bool fits = sums[j].rim != 0 || (!open && sums[j].volume > -sums[i].volume);
            const bool belowPool =
                !open && sums[j].rim != 0 && underlies(shapes[i]->bounds, shapes[j]->bounds);
            if (belowPool || (fits && inContact(shapes[i]->bounds, shapes[j]->bounds))) {
                parent[root(i)] = root(j);
            }
        }
    }
    for (size_t i = 0; i < shapes.size(); ++i) parent[i] = root(i);
    return parent;
}

/// A solid's winding number at a distance along a ray, from the ray's crossings with it. They are
/// sorted by `leaves`, and then by distance.
int winding(std::span<const Solids::Crossing> crossings, double distance, double gap) {
    int sum = 0;
    const Solids::Crossing* last = nullptr;
    for (const Solids::Crossing& c : crossings) {
        // On an edge, the ray finds both triangles.
        const bool repeats =
            last != nullptr && last->leaves == c.leaves && c.distance - last->distance <= gap / 4;
        if (!repeats && c.distance > distance) sum += c.leaves ? 1 : -1;
        last = &c;
    }
    return sum;
}

/// Extends `contact` by the part of `solid` that is near `wall`. The margin exceeds the ray offsets
/// of both.
void includeContact(const Box& solid, const Box& wall, Box& contact) {
    const double margin =
        kReach * kRayOffset * std::max(largestCoordinate(solid), largestCoordinate(wall)) +
        0x1p-10 * length(solid.halfSize());
    if (const Box near = padded(wall, margin); near.overlaps(solid)) contact.include(near);
}

} // namespace

double Solids::lampFactorOf(const Geometry& group, const Shape& shape) {
    const double refracted = 1 / square(shape.substance->unscaledIor);
    if (refracted == 1 || !shape.seeThrough) return refracted;
    constexpr uint64_t kPoints = 1024;
    Rng rng(0);
    double area = 0, open = 0;
    Point point;
    for (uint64_t i = 0; i < kPoints; ++i) {
        const auto index = static_cast<uint32_t>(shape.first + i * shape.count / kPoints);
        double weight = 1;
        if (shape.isAnalytic()) {
            group.placeOnAnalytic(index, group.analytic(shape).sample(rng.uniform2()), point);
        } else {
            const Facet facet = group.facetOf(index);
            setPoint(facet, index, {}, UniformTriangle::sample(rng.uniform2()), point);
            if (shape.detailed) group.setMeshColor(point);
            weight = facet.area;
        }
        area += weight;
        open += weight * std::min(shape.material->passing(point.texture, 1).mean(), 1.0);
    }
    return std::lerp(refracted, 1.0, area > 0 ? open / area : 0);
}

std::vector<Solids::Solid> Solids::joinParts(Geometry& group) {
    std::vector<Shape*> shapes;
    std::vector<Enclosure> sums;
    for (Shape& shape : group.shapes()) {
        if (shape.substance == nullptr || shape.count == 0) continue;
        shapes.push_back(&shape);
        sums.push_back(enclosureOf(group, shape));
    }
    const std::vector<size_t> roots = rootsOf(shapes, sums);

    std::vector<Solid> solids;
    std::vector<Enclosure> totals;
    std::unordered_map<size_t, uint32_t> numbers;
    for (size_t i = 0; i < shapes.size(); ++i) {
        Shape& shape = *shapes[i];
        const auto [entry, isNew] = numbers.emplace(roots[i], static_cast<uint32_t>(solids.size()));
        if (isNew) {
            solids.emplace_back().shape = &shape;
            totals.emplace_back();
        }
        solids[entry->second].bounds.include(shape.bounds);
        totals[entry->second].add(sums[i]);
        if (sums[i].area > 0) {
            double& mean = solids[entry->second].lampFactor;
            mean = std::lerp(mean, lampFactorOf(group, shape),
                             sums[i].area / totals[entry->second].area);
        }

        shape.part = static_cast<uint32_t>(parts_.size());
        Part& part = parts_.emplace_back(Part{entry->second, {}, shape});
        part.dark.emissionScale = 0;
        for (const Substance::Neighbour& neighbour : shape.substance->neighbours) {
            Shape& copy = part.against.emplace_back(shape);
            copy.material = neighbour.material;
            copy.exterior = neighbour.medium;
        }
    }
    for (size_t i = 0; i < solids.size(); ++i) {
        solids[i].volume = length(totals[i].normal) > kPoolOpenness * totals[i].area
                               ? std::numeric_limits<double>::infinity()
                               : std::abs(totals[i].volumeFrom(solids[i].bounds.center()));
    }
    return solids;
}

void Solids::gather(Geometry& geometry) {
    geometry_ = &geometry;
    solids_ = joinParts(geometry);
    std::unordered_map<const Geometry*, std::vector<Solid>> inGroups;
    for (const auto& group : geometry.groups_) inGroups[group.get()] = joinParts(*group);
    if (parts_.empty()) return;
    for (const Instance& instance : geometry.instances_) {
        firstSolid_.push_back(solids_.size());
        const Transform& t = instance.toWorld;
        for (Solid solid : inGroups[instance.group]) {
            solid.bounds = solid.bounds.moved(t);
            solid.volume *= std::abs(dot(cross(t.x, t.y), t.z));
            solids_.push_back(solid);
        }
    }
    findNeighbours();
    findWalls();
}

void Solids::findWalls() {
    // Once this many boxes have been tested, the remaining solids may touch a wall anywhere.
    int64_t testsLeft = 4'000'000;
    for (Solid& solid : solids_) {
        if (testsLeft < 0) {
            solid.nearWalls = solid.reach;
            continue;
        }
        const Box bounds = padded(solid.bounds, contactGap(solid.bounds, solid.bounds));
        const auto test = [&](const Box& wall, Box& contact) {
            --testsLeft;
            includeContact(bounds, wall, contact);
        };
        for (const Instance& instance : geometry_->instances_) {
            test(instance.group->box_.moved(instance.toWorld), solid.nearWalls);
        }
        for (const Shape& shape : geometry_->shapes_) {
            Box whole;
            test(shape.bounds, whole);
            if (whole.empty() || !shape.isWall()) continue;
            geometry_->forEachPrimitive(
                shape, [&](const auto& part) { test(part.bounds(), solid.nearWalls); });
        }
    }
}

bool Solids::mayTouchWall(const Point& point) const {
    return solidOf(*point.shape, point.instance).nearWalls.overlaps({point.p, point.p});
}

void Solids::findNeighbours() {
    for (Solid& solid : solids_) {
        solid.reach = padded(solid.bounds, 2 * contactGap(solid.bounds, solid.bounds));
        bounds_.include(solid.reach);
        if (solid.isPool()) pools_.include(solid.reach);
    }
    // Among more solids than this, testing all pairs would take longer than the rays that it saves.
    constexpr size_t kMostPaired = 4096;
    for (Solid& solid : solids_) {
        if (solids_.size() > kMostPaired) {
            solid.reach = bounds_;
            solid.alone = false;
            continue;
        }
        for (const Solid& other : solids_) {
            if (&other == &solid || other.isPool() || !inContact(solid.bounds, other.bounds)) {
                continue;
            }
            solid.reach.include(other.bounds);
            solid.alone = false;
        }
    }
}

const Solids::Solid& Solids::solidOf(const Shape& shape, const Instance* instance) const {
    const size_t first =
        instance == nullptr
            ? 0
            : firstSolid_[static_cast<size_t>(instance - geometry_->instances_.data())];
    return solids_[first + parts_[shape.part].solid];
}

/// Whether `a` takes the space that it shares with `b`. Either may be null, for none.
bool Solids::precedes(const Solid* a, const Solid* b) {
    return a != nullptr && (b == nullptr || std::tie(a->volume, a) < std::tie(b->volume, b));
}

Solids::Holders Solids::holders(const Solid& own, const Vec3& p, const Vec3& normal) const {
    const double behind = 2 * contactGap(own.reach, own.reach);
    double ahead = std::numeric_limits<double>::infinity();
    for (int axis = 0; axis < 3; ++axis) {
        if (normal[axis] == 0) continue;
        const double face =
            normal[axis] > 0 ? own.reach.high[axis] + behind : own.reach.low[axis] - behind;
        ahead = std::min(ahead, (face - p[axis]) / normal[axis]);
    }
    thread_local std::vector<Crossing> crossings;
    geometry_->crossSolids(p - normal * behind, normal, behind + std::max(ahead, 0.0), crossings);
    const auto solidAt = [&](const Crossing& c) { return &solidOf(*c.shape, c.instance); };
    std::ranges::sort(crossings, {}, [&](const Crossing& c) {
        return std::tuple(solidAt(c), c.leaves, c.distance);
    });

    Holders found;
    for (auto c = crossings.begin(); c != crossings.end();) {
        const Solid* solid = solidAt(*c);
        const double gap = contactGap(own.bounds, solid->bounds);
        const auto first = c;
        while (c != crossings.end() && solidAt(*c) == solid) ++c;
        // The ray may end before it has left a solid that is not around `p`.
        if (solid == &own || solid->isPool() || !padded(solid->bounds, gap).overlaps({p, p})) {
            continue;
        }
        const std::span ofSolid(first, c);
        if (winding(ofSolid, behind + gap, gap) > 0 && precedes(solid, found.front)) {
            found.front = solid;
        }
        if (winding(ofSolid, behind - gap, gap) > 0 && precedes(solid, found.back)) {
            found.back = solid;
        }
    }
    return found;
}

/// The nearest pool's surface above `p` that covers all of `own`. A smaller one, such as a disk of
/// wine in a glass, says nothing about the space around `own`. Nor does one with an underside of
/// its substance between it and `p`: the two bound a slab.
const Solids::Solid* Solids::poolAbove(const Solid& own, const Vec3& p) const {
    if (pools_.empty() || !(p.y < pools_.high.y)) return nullptr;
    thread_local std::vector<Crossing> crossings;
    geometry_->crossSolids(p, {0, 1, 0}, pools_.high.y - p.y, crossings);
    std::ranges::sort(crossings, {}, &Crossing::distance);
    const Substance* slab = nullptr;
    for (const Crossing& crossing : crossings) {
        const Solid& solid = solidOf(*crossing.shape, crossing.instance);
        if (!solid.isPool() || !underlies(own.bounds, solid.bounds)) continue;
        if (!crossing.leaves) {
            slab = crossing.shape->substance;
        } else if (&solid != &own && (slab == nullptr || slab->id != solid.shape->substance->id)) {
            return &solid;
        }
    }
    return nullptr;
}

bool Solids::resolve(Point& point) const {
    const Shape& shape = *point.shape;
    const Solid& own = solidOf(shape, point.instance);
    auto [front, back] = own.alone ? Holders{} : holders(own, point.p, point.normal);
    if (precedes(front, &own) || precedes(back, &own)) return false;
    if (front == nullptr) front = poolAbove(own, point.p + point.normal * point.offset);
    if (front == nullptr) return true;

    const auto& neighbours = shape.substance->neighbours;
    const auto match =
        std::ranges::find(neighbours, front->shape->substance->id, &Substance::Neighbour::id);
    if (match == neighbours.end()) return true;
    point.shape = &parts_[shape.part].against[static_cast<size_t>(match - neighbours.begin())];
    point.setMaterial(point.shape->material);
    return true;
}

/// The solid to which a point belongs, or the front of a point on a surface.
const Solids::Solid* Solids::holder(const Point& point) const {
    if (empty()) return nullptr;
    const Vec3& p = point.p;
    const Solid speck{nullptr, {p, p}, bounds_, {}};
    // Along no axis or diagonal, so that the ray does not follow the faces of a box.
    const Vec3 w = point.onSurface() ? point.normal : normalize({3, 11, 7});
    const Solid* solid = mayHold(p) ? holders(speck, p, w).front : nullptr;
    return solid != nullptr ? solid : poolAbove(speck, point.offsetOrigin(w, point.offset));
}

const Shape* Solids::around(const Vec3& p) const {
    Point point;
    point.p = p;
    const Solid* solid = holder(point);
    return solid != nullptr ? solid->shape : nullptr;
}

double Solids::lampFactor(const Point& point) const {
    const Solid* solid = point.kind == Point::Kind::Distant ? nullptr : holder(point);
    return solid != nullptr ? solid->lampFactor : 1;
}

} // namespace rjmlt
