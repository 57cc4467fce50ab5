// Surfaces that coincide at a point, such as the shared face of two boxes of fog.
//
// A ray finds only one of them, and its offset then skips the rest, so they are looked up together.
// They are ordered as if each shape had shrunk a little, the smaller ones by more. A ray then
// leaves shapes before it enters others, and enters a nested shape after the one around it. The
// order is the same from both sides and for any order of the shapes, unless two have the same size.
#pragma once

#include <span>
#include <vector>

#include "geometry/geometry.h"

namespace rjmlt {

class SurfaceStack {
public:
    /// Finds the see-through surfaces that coincide with `point`'s, and orders them and it along
    /// `w`. `point` must outlive the use of the result.
    void find(const Geometry& geometry, const Point& point, const Vec3& w, bool cullsBacks = false);

    [[nodiscard]] std::span<const Point* const> layers() const { return layers_; }
    /// The place of `point` among the layers.
    [[nodiscard]] size_t own() const { return own_; }
    /// The ray offset at `point` that clears all the layers.
    [[nodiscard]] double offset() const { return offset_; }

    /// The medium past the last layer, for a ray that would otherwise be in `medium`.
    [[nodiscard]] const Medium* mediumBeyond(const Medium* medium) const;
    /// Whether a layer repeats an earlier one, and `Surface::sheetThickness` makes them one sheet.
    [[nodiscard]] bool repeatsSheet(size_t layer) const;

private:
    void keepCoincident(const Point& point);

    std::vector<embree::RayHit> hits_;
    std::vector<Point> nearby_;
    std::vector<const Point*> layers_;
    Vec3 w_;
    size_t own_ = 0;
    double offset_ = 0;
};

} // namespace rjmlt
