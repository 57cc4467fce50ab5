// The perspective camera, with a pinhole or a thin lens.
#pragma once

#include <optional>

#include "sampling/warps.h"
#include "scene/point.h"

namespace rjmlt {

/// The camera's parameters, which do not depend on the resolution.
struct Lens {
    Vec3 position;
    Frame axes;        ///< Right, up and forward.
    double fov = 1;    ///< Horizontal, in radians.
    double radius = 0; ///< Zero for a pinhole.
    double focusDistance = 1;
    const Medium* medium = nullptr;
    Vec2 shift; ///< Lens shift, to the right and up, in image widths.
};

/// A rectangle in pixels, with y downwards from the top of the whole image.
struct FilmWindow {
    Vec2 corner, size;
};

/// A lens and the window of the film that is rendered. A film position is in [0, 1)^2, relative to
/// that window.
class Camera {
public:
    /// Where a direction from the lens meets the film.
    struct View {
        Vec2 film;
        /// Solid-angle density of the direction. It equals the emitted importance We times the
        /// cosine, because a ray through a uniformly sampled film position has weight one.
        double pdf = 0;
    };

    Camera(const Lens& lens, Vec2 resolution, const FilmWindow& window) : lens_(lens) {
        const double pixel = pixelWidth_ = 2 * std::tan(lens.fov / 2) / resolution.x;
        corner_ = {(window.corner.x + (lens.shift.x - 0.5) * resolution.x) * pixel,
                   (resolution.y / 2 + lens.shift.y * resolution.x - window.corner.y) * pixel};
        size_ = {window.size.x * pixel, -window.size.y * pixel};
        inverseSize_ = {1 / size_.x, 1 / size_.y};
    }

    [[nodiscard]] bool pinhole() const { return lens_.radius == 0; }
    /// The width of a pixel, on the plane at unit distance.
    [[nodiscard]] double pixelWidth() const { return pixelWidth_; }
    /// The geometric mean of the window's sides, on that plane.
    [[nodiscard]] double filmWidth() const { return std::sqrt(-size_.x * size_.y); }

    /// Samples the lens uniformly by area. No path can hit the lens, so every technique has this
    /// density as a factor, and it cancels in the MIS weights.
    void samplePoint(Vec2 u, Point& point) const {
        point.place(Point::Kind::Camera, lens_.position, lens_.medium);
        if (lens_.radius == 0) return;
        const Vec2 p = UniformDisk::sample(u);
        point.p = point.p + lens_.axes.toWorld({p.x, p.y, 0}) * lens_.radius;
    }
    Vec2 invertPoint(const Point& point, Rng& rng) const {
        if (lens_.radius == 0) return rng.uniform2();
        const Vec3 p = lens_.axes.toLocal(point.p - lens_.position) * (1 / lens_.radius);
        return UniformDisk::invert({p.x, p.y});
    }

    Vec3 sampleDirection(const Point& point, Vec2 film, double& pdf) const {
        const Vec2 shift = parallax(point);
        const Vec3 w{corner_.x + film.x * size_.x - shift.x, corner_.y + film.y * size_.y - shift.y,
                     1};
        const double secant = length(w);
        pdf = density(secant);
        return lens_.axes.toWorld(w * (1 / secant));
    }
    /// The inverse of `sampleDirection`, and its density. Empty outside the window.
    [[nodiscard]] std::optional<View> view(const Point& point, const Vec3& direction) const {
        const Vec3 w = lens_.axes.toLocal(direction);
        const Vec2 shift = parallax(point);
        const double secant = 1 / w.z;
        const Vec2 film{(w.x * secant + shift.x - corner_.x) * inverseSize_.x,
                        (w.y * secant + shift.y - corner_.y) * inverseSize_.y};
        // The tolerance keeps a sampled direction inside the window despite rounding.
        const auto inside = [](double x) { return std::abs(x - 0.5) < 0.5 + 1e-12; };
        if (!(w.z > 0 && inside(film.x) && inside(film.y))) return {};
        return View{unitSquare(film), density(secant)};
    }

private:
    /// The lens point's offset from the axis, divided by the focus distance.
    [[nodiscard]] Vec2 parallax(const Point& point) const {
        if (lens_.radius == 0) return {};
        const Vec3 p = lens_.axes.toLocal(point.p - lens_.position) * (1 / lens_.focusDistance);
        return {p.x, p.y};
    }
    /// 1 / (A cos^3 theta), where A is the window's area at unit distance. size_.y is negative.
    [[nodiscard]] double density(double secant) const {
        return -inverseSize_.x * inverseSize_.y * secant * secant * secant;
    }

    Lens lens_;
    double pixelWidth_;
    Vec2 corner_, size_, inverseSize_; ///< The window on the plane at unit distance.
};

} // namespace rjmlt
