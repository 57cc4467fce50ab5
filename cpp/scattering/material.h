// What every BSDF and phase function offers. Directions are unit vectors in the shading frame and
// point away from the vertex: `wi` to where the walk came from, `wo` to where it goes.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sampling/block.h"
#include "scattering/texture.h"

namespace rjmlt {

/// What a walk carries: radiance from the camera, importance from a light.
enum class Transport : uint8_t { Radiance, Importance };

struct Direction {
    Vec3 wo;
    bool specular = false;
};

struct Query {
    Vec3 wi, wo;
    bool specular = false; ///< Asks about the specular lobes alone; otherwise about the rest alone.
    Transport transport = Transport::Importance;
};

/// For a specular query, the value is the share of light that the event carries and `pdf` is its
/// probability. `reversePdf` is then that of the reverse event times the change of solid angle.
struct Response {
    Rgb value;             ///< The BSDF times |cos wo|.
    double pdf = 0;        ///< Solid-angle density of wo, given wi.
    double reversePdf = 0; ///< Solid-angle density of wi, given wo.
};

struct Traits {
    bool smooth = false;     ///< Has a lobe that a connection can reach.
    bool transmits = false;  ///< Scatters to the far side.
    bool seeThrough = false; ///< Lets some light pass straight on, without a vertex.
    bool phase = false;      ///< Belongs to a medium.
    bool sided = false; ///< Has a front and a back. An opaque material without is the same on both.
};

/// A model without an inverse does not compile. `pdf` is part of what `evaluate` returns.
template <class M>
concept ScatteringModel =
    requires(const M& m, const TexturePoint& at, Vec3 wi, Numbers numbers, Query query, Rng& rng) {
        { M::kName } -> std::convertible_to<std::string_view>;
        { m.traits() } -> std::same_as<Traits>;
        { m.sample(at, wi, numbers) } -> std::same_as<std::optional<Direction>>;
        { m.evaluate(at, query) } -> std::same_as<Response>;
        { m.invert(at, query, rng) } -> std::same_as<Numbers>;
    };

class Parameters;

/// One of the models, dispatched by tag.
class Material {
public:
    Material(std::string_view kind, Parameters& parameters);
    Material(const Material&) = delete;
    Material& operator=(const Material&) = delete;
    ~Material();

    static std::vector<std::string> kinds();

    [[nodiscard]] const Traits& traits() const { return traits_; }
    [[nodiscard]] bool textured() const { return textured_; }
    /// An image that an evaluation is likely to read, if there is one.
    [[nodiscard]] const Bitmap* image() const { return image_; }
    /// How many models one evaluation may visit.
    [[nodiscard]] int size() const { return size_; }

    [[nodiscard]] std::optional<Direction> sample(const TexturePoint& at, const Vec3& wi,
                                                  Numbers numbers) const;
    [[nodiscard]] Response evaluate(const TexturePoint& at, const Query& query) const;
    /// Numbers that `sample` turns into `query.wo`, uniform among all that do. The query must have
    /// a density above zero.
    Numbers invert(const TexturePoint& at, const Query& query, Rng& rng) const;
    /// The share of light that passes straight on, at this cosine to the shading normal.
    [[nodiscard]] Rgb passing(const TexturePoint& at, double cosine) const;

private:
    struct Model;
    std::unique_ptr<const Model> model_;
    const Bitmap* image_;
    Traits traits_;
    bool textured_;
    int size_;
};

/// Whether a query is a smooth reflection on the front.
inline bool reflectsSmoothly(const Query& q) { return !q.specular && q.wi.z > 0 && q.wo.z > 0; }

inline Vec3 mirrored(const Vec3& w) { return {-w.x, -w.y, w.z}; }

/// Whether wo continues wi along the surface, as Snell's law has it for the ratio `eta`.
inline bool obeysSnell(const Query& q, double eta) {
    return std::abs(q.wo.x + eta * q.wi.x) + std::abs(q.wo.y + eta * q.wi.y) < 1e-9;
}

inline bool reflectsSpecularly(const Query& q) {
    return q.specular && q.wi.z * q.wo.z > 0 && obeysSnell(q, 1);
}

/// The inverse of an event that reads no number.
inline Numbers freshNumbers(Rng& rng) { return {rng.uniform(), rng.uniform2()}; }

} // namespace rjmlt
