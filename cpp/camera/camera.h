// The camera: perspective, with a pinhole or a thin lens; orthographic; or equirectangular.
#pragma once

#include <limits>
#include <optional>

#include "geometry/point.h"
#include "sampling/warps.h"

namespace rjmlt {

/// The camera's parameters, which do not depend on the resolution.
struct Lens {
    enum class Projection : uint8_t { Perspective, Orthographic, Equirectangular };

    Vec3 position;
    Frame axes;        ///< Right, up and forward.
    double fov = 1;    ///< Horizontal, in radians.
    double radius = 0; ///< Zero for a pinhole.
    double focusDistance = 1;
    const Medium* medium = nullptr;
    Vec2 shift; ///< Lens shift, to the right and up, in image widths.
    Projection projection = Projection::Perspective;
    double width = 1; ///< Of an orthographic view.
    /// The depths between which the camera sees. For an equirectangular one they are distances.
    double nearClip = 0, farClip = std::numeric_limits<double>::infinity();
    /// The camera sees through opaque shapes that emit, and sees no emission at all.
    bool hidesEmitters = false;
};

/// A rectangle in pixels, with y downwards from the top of the whole image.
struct FilmWindow {
    Vec2 corner, size;
    double margin = 0; ///< How far it reaches beyond the pixels that it is for.
};

/// A lens and the window of the film that is rendered. A film position is in [0, 1)^2, relative to
/// that window.
class Camera {
public:
    /// Where a direction from the lens meets the film.
    struct View {
        Vec2 film;
        /// Solid-angle density of the direction. It equals the emitted importance We times the
        /// cosine, because a ray through a uniformly sampled film position has weight one. For
        /// an orthographic camera it is the area density of the ray's start.
        double pdf = 0;
    };

    /// The part of a ray that the camera sees.
    struct Span {
        Vec3 start;
        double skipped; ///< The distance from the lens to `start`.
        double length;
    };

    Camera(const Lens& lens, Vec2 resolution, const FilmWindow& window)
        : lens_(lens),
          plain_(lens.projection == Lens::Projection::Perspective && lens.nearClip == 0 &&
                 std::isinf(lens.farClip) && !lens.hidesEmitters) {
        const double planeWidth = parallel() ? 1 : 2 * std::tan(lens.fov / 2);
        const double width = spherical() ? 2 * kPi : planeWidth;
        const double pixel = pixelWidth_ = width / resolution.x;
        const double height = spherical() ? kPi / resolution.y : pixel;
        corner_ = {(window.corner.x + (lens.shift.x - 0.5) * resolution.x) * pixel,
                   (resolution.y / 2 + lens.shift.y * resolution.x - window.corner.y) * height};
        size_ = {window.size.x * pixel, -window.size.y * height};
        longitudes_ = {kPi, window.margin * pixel};
        latitudes_ = {kPi / 2, window.margin * height};
        inverseSize_ = {1 / size_.x, 1 / size_.y};
    }

    [[nodiscard]] bool pinhole() const { return lens_.radius == 0; }
    /// Whether it is a perspective camera that sees all of every ray, so that only
    /// `sampleDirection` and `view` are needed.
    [[nodiscard]] bool plain() const { return plain_; }
    /// Whether it is orthographic. Its vertex then stands for the whole film, as a distant light's
    /// does for its beam, and its rays do not spread.
    [[nodiscard]] bool parallel() const {
        return lens_.projection == Lens::Projection::Orthographic;
    }
    [[nodiscard]] bool hidesEmitters() const { return lens_.hidesEmitters; }
    /// The distance from a lens point at which `pixelWidth` gives a pixel's footprint at `p`.
    [[nodiscard]] double footprintDistance(const Point& point, const Vec3& p) const {
        return parallel() ? lens_.width : length(p - point.p);
    }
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
        if (lens_.projection != Lens::Projection::Perspective) [[unlikely]] {
            return sampleOtherDirection(film, pdf);
        }
        const Vec2 shift = parallax(point);
        const Vec3 w{corner_.x + film.x * size_.x - shift.x, corner_.y + film.y * size_.y - shift.y,
                     1};
        const double secant = length(w);
        pdf = density(secant);
        return lens_.axes.toWorld(w * (1 / secant));
    }
    /// The inverse of `sampleDirection`, and its density. Empty outside the window. It is not for
    /// an orthographic camera.
    [[nodiscard]] std::optional<View> view(const Point& point, const Vec3& direction) const {
        const Vec3 w = lens_.axes.toLocal(direction);
        if (spherical()) [[unlikely]] {
            return viewOnSphere(w);
        }
        const Vec2 shift = parallax(point);
        const double secant = 1 / w.z;
        if (!(w.z > 0)) return {};
        return viewAt({w.x * secant + shift.x, w.y * secant + shift.y}, density(secant));
    }
    /// As `view`, for an orthographic camera and the ray that passes through `p`.
    [[nodiscard]] std::optional<View> viewThrough(const Vec3& p) const {
        const Vec3 local = lens_.axes.toLocal(p - lens_.position) * (1 / lens_.width);
        return viewAt({local.x, local.y}, density(1) / square(lens_.width));
    }
    [[nodiscard]] const Vec3& forward() const { return lens_.axes.n; }

    /// The span of the ray along `w` that belongs to a lens point and a film position.
    [[nodiscard]] Span span(const Point& point, Vec2 film, const Vec3& w) const {
        const Vec2 place = placeOf(film);
        const Vec3 origin = parallel()
                                ? point.p + lens_.axes.toWorld({place.x, place.y, 0}) * lens_.width
                                : point.p;
        const double secant = spherical() ? 1 : 1 / dot(w, forward());
        const double skipped = lens_.nearClip * secant;
        return {origin + w * skipped, skipped, lens_.farClip * secant - skipped};
    }

private:
    /// Maps one axis of an equirectangular film to angles within +-`limit`. The film's margin would
    /// see some directions a second time, so it is squeezed in, with as wide a strip of the image.
    class Angles {
    public:
        Angles() = default;
        Angles(double limit, double margin)
            : knee_(std::max(limit - margin, 0.0)),
              slope_(margin > 0 ? (limit - knee_) / (limit - knee_ + margin) : 1) {}

        [[nodiscard]] double angle(double place) const { return bent(place, slope_); }
        [[nodiscard]] double place(double angle) const { return bent(angle, 1 / slope_); }
        [[nodiscard]] double slope(double place) const {
            return std::abs(place) > knee_ ? slope_ : 1;
        }

    private:
        [[nodiscard]] double bent(double x, double slope) const {
            const double inner = std::clamp(x, -knee_, knee_);
            return inner + (x - inner) * slope;
        }

        double knee_ = 0, slope_ = 1;
    };

    [[nodiscard]] bool spherical() const {
        return lens_.projection == Lens::Projection::Equirectangular;
    }
    [[nodiscard]] Vec2 placeOf(Vec2 film) const {
        return {corner_.x + film.x * size_.x, corner_.y + film.y * size_.y};
    }
    [[nodiscard]] std::optional<View> viewAt(Vec2 place, double pdf) const {
        const Vec2 film{(place.x - corner_.x) * inverseSize_.x,
                        (place.y - corner_.y) * inverseSize_.y};
        // The tolerance keeps a sampled direction inside the window despite rounding.
        const auto inside = [](double x) { return std::abs(x - 0.5) < 0.5 + 1e-12; };
        if (!(inside(film.x) && inside(film.y))) return {};
        return View{unitSquare(film), pdf};
    }
    [[nodiscard, gnu::noinline]] std::optional<View> viewOnSphere(const Vec3& w) const {
        const double across = std::max(std::sqrt(w.x * w.x + w.z * w.z), 1e-30);
        const Vec2 place{longitudes_.place(std::atan2(w.x, w.z)),
                         latitudes_.place(std::atan2(w.y, across))};
        return viewAt(place, densityOnSphere(place, across));
    }
    /// `across` is the cosine of the latitude.
    [[nodiscard]] double densityOnSphere(Vec2 place, double across) const {
        return density(1) / (across * longitudes_.slope(place.x) * latitudes_.slope(place.y));
    }
    [[gnu::noinline]] Vec3 sampleOtherDirection(Vec2 film, double& pdf) const {
        if (parallel()) {
            pdf = density(1) / square(lens_.width);
            return forward();
        }
        const Vec2 place = placeOf(film);
        const double longitude = longitudes_.angle(place.x), latitude = latitudes_.angle(place.y);
        const double across = std::max(std::cos(latitude), 1e-30);
        pdf = densityOnSphere(place, across);
        return lens_.axes.toWorld(
            {across * std::sin(longitude), std::sin(latitude), across * std::cos(longitude)});
    }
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
    bool plain_;
    double pixelWidth_;
    /// The window: on the plane at unit distance, in widths of an orthographic view, or in
    /// longitude and latitude.
    Vec2 corner_, size_, inverseSize_;
    Angles longitudes_, latitudes_;
};

} // namespace rjmlt
