#include "geometry/surface_stack.h"

#include <algorithm>
#include <tuple>

namespace rjmlt {
namespace {

bool sameShape(const Point& a, const Point& b) {
    return a.shape == b.shape && a.instance == b.instance;
}

/// Orders shapes from the innermost to the outermost. Ties are broken alike in every run.
auto nesting(const Point& point) {
    const Shape& shape = *point.shape;
    const Box box =
        point.instance != nullptr ? shape.bounds.moved(point.instance->toWorld) : shape.bounds;
    return std::tuple(length(box.halfSize()), !shape.seeThrough, shape.kind, shape.first,
                      reinterpret_cast<uintptr_t>(point.instance));
}

} // namespace

void SurfaceStack::find(const Geometry& geometry, const Point& point, const Vec3& w,
                        bool cullsBacks) {
    w_ = w;
    own_ = 0;
    offset_ = point.offset;
    layers_.assign(1, &point);
    geometry.seeThroughNear(point, w, cullsBacks, hits_, nearby_);
    if (nearby_.empty()) return;

    keepCoincident(point);
    std::ranges::sort(layers_, [&](const Point* a, const Point* b) {
        const bool leavesA = dot(a->normal, w) > 0, leavesB = dot(b->normal, w) > 0;
        if (leavesA != leavesB) return leavesA;
        return leavesA ? nesting(*a) < nesting(*b) : nesting(*b) < nesting(*a);
    });
    own_ = static_cast<size_t>(std::ranges::find(layers_, &point) - layers_.begin());
}

/// Adds the nearby surfaces that a chain of small gaps links to `point`.
void SurfaceStack::keepCoincident(const Point& point) {
    const auto height = [&](const Point& p) { return dot(p.p - point.p, point.normal); };
    for (size_t i = 0; i < layers_.size(); ++i) {
        const Point& layer = *layers_[i];
        offset_ = std::max(offset_, std::abs(height(layer)) + layer.offset);
        for (const Point& other : nearby_) {
            // On an edge, the ray finds both triangles of one face.
            const auto sameFace = [&](const Point* known) {
                return sameShape(*known, other) && dot(known->normal, other.normal) > 0;
            };
            const double gap = std::abs(height(other) - height(layer));
            if (gap <= kGap * std::max(layer.offset, other.offset) &&
                std::abs(dot(other.normal, point.normal)) > kParallel &&
                std::ranges::none_of(layers_, sameFace)) {
                layers_.push_back(&other);
            }
        }
    }
}

const Medium* SurfaceStack::mediumBeyond(const Medium* medium) const {
    for (const Point* layer : layers_) {
        // Two faces of one shape, back to back, undo each other.
        const auto twin = [&](const Point* p) { return p != layer && sameShape(*p, *layer); };
        if (layer->shape->switchesMedium() && std::ranges::none_of(layers_, twin)) {
            medium = layer->mediumToward(w_);
        }
    }
    return medium;
}

bool SurfaceStack::repeatsSheet(size_t layer) const {
    const Point& point = *layers_[layer];
    return point.shape->sheetThickness > 0 && !point.shape->transmits &&
           std::ranges::any_of(layers().first(layer),
                               [&](const Point* earlier) { return sameShape(*earlier, point); });
}

} // namespace rjmlt
