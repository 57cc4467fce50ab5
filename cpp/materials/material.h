// The interface of BSDFs and phase functions. Directions are unit vectors in the shading frame and
// point away from the vertex: `wi` to where the walk came from, `wo` to where it goes.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sampling/block.h"
#include "textures/texture.h"

namespace rjmlt {

/// What a walk carries: radiance from the camera, importance from a light.
enum class Transport : uint8_t { Radiance, Importance };

struct Direction {
    Vec3 wo;
    bool specular = false;
};

struct Query {
    Vec3 wi, wo;
    /// If true, only specular (delta) lobes count; if false, only the others.
    bool specular = false;
    Transport transport = Transport::Importance;
};

/// The value and the densities of a scattering event. For a specular query, `value` is the fraction
/// of light that the event carries, `pdf` is its discrete probability, and `reversePdf` is the
/// probability of the reverse event times the Jacobian between the two solid angles.
struct Response {
    Rgb value;             ///< The BSDF times |cos wo|.
    double pdf = 0;        ///< Solid-angle density of wo, given wi.
    double reversePdf = 0; ///< Solid-angle density of wi, given wo.
};

struct Traits {
    bool smooth = false;     ///< Has a non-specular lobe, so a connection can end on it.
    bool transmits = false;  ///< Scatters to the far side.
    bool seeThrough = false; ///< Lets some light pass straight on, without a vertex.
    bool phase = false;      ///< Is a phase function.
    /// Front and back differ. Otherwise an opaque material is the same on both.
    bool sided = false;
    /// Its lobes that a connection can reach are all so narrow that it casts sharp caustics.
    bool nearlySpecular = false;
    double ior = 1; ///< If it refracts: the index behind it over that in front.

    /// The angle over which the incident direction may change, in radians, while the BSDF and its
    /// density stay similar. Zero if that is not known, and `kLambertian` if nothing changes at
    /// all.
    double similarWithin = 0;
    static constexpr double kLambertian = kPi, kNearlyDiffuse = 0.5;

    /// It applies the shape's bump map itself, given as `TexturePoint::mappedNormal`.
    bool mapsNormal = false;
    /// It reads `TexturePoint::horizons`.
    bool needsHorizons = false;

    [[nodiscard]] bool hasWideLobe() const { return smooth && !nearlySpecular; }
};

/// Calls a model's `sample`, which takes the transport only if its density depends on it. Then
/// `Response::reversePdf` is that of the other transport.
template <class M>
auto sampleModel(const M& m, const TexturePoint& at, const Vec3& wi, Numbers numbers,
                 Transport transport) {
    if constexpr (requires { m.sample(at, wi, numbers, transport); }) {
        return m.sample(at, wi, numbers, transport);
    } else {
        return m.sample(at, wi, numbers);
    }
}

/// A model without an inverse does not compile. `pdf` is part of what `evaluate` returns.
template <class M>
concept ScatteringModel =
    requires(const M& m, const TexturePoint& at, Vec3 wi, Numbers numbers, Query query, Rng& rng) {
        { M::kName } -> std::convertible_to<std::string_view>;
        { m.traits() } -> std::same_as<Traits>;
        {
            sampleModel(m, at, wi, numbers, query.transport)
        } -> std::same_as<std::optional<Direction>>;
        { m.evaluate(at, query) } -> std::same_as<Response>;
        { m.invert(at, query, rng) } -> std::same_as<Numbers>;
    };

class Parameters;

/// Any one of the scattering models, held in a `std::variant`.
class Material {
public:
    Material(std::string_view kind, Parameters& parameters);
    Material(const Material&) = delete;
    Material& operator=(const Material&) = delete;
    ~Material();

    static std::vector<std::string> kinds();

    [[nodiscard]] const Traits& traits() const { return traits_; }
    [[nodiscard]] bool textured() const { return textured_; }
    [[nodiscard]] bool usesMeshColors() const { return meshColors_; }
    /// Whether the x axis of its shading frame must be the surface's tangent.
    [[nodiscard]] bool anisotropic() const { return anisotropic_; }
    /// An image that an evaluation is likely to read, if there is one.
    [[nodiscard]] const Texture* image() const { return image_; }
    /// How many models one evaluation may visit.
    [[nodiscard]] int size() const { return size_; }

    /// The transport does not matter to a material that is part of another.
    [[nodiscard]] std::optional<Direction> sample(const TexturePoint& at, const Vec3& wi,
                                                  Numbers numbers,
                                                  Transport transport = Transport::Radiance) const;
    [[nodiscard]] Response evaluate(const TexturePoint& at, const Query& query) const;
    /// The inverse of `sample`: random numbers that it maps to `query.wo`, drawn uniformly among
    /// all that do. The query must have a density above zero.
    Numbers invert(const TexturePoint& at, const Query& query, Rng& rng) const;
    /// The transmittance for light that passes straight through, at this cosine to the shading
    /// normal.
    [[nodiscard]] Rgb passing(const TexturePoint& at, double cosine) const;

private:
    struct Model;
    std::unique_ptr<const Model> model_;
    const Texture* image_;
    Traits traits_;
    bool textured_, meshColors_, anisotropic_;
    int size_;
};

/// Whether a query is a non-specular reflection on the front side.
inline bool reflectsSmoothly(const Query& q) { return !q.specular && q.wi.z > 0 && q.wo.z > 0; }

inline Vec3 mirrored(const Vec3& w) { return {-w.x, -w.y, w.z}; }

/// Whether the tangential parts obey Snell's law, wo.xy = -eta wi.xy. With eta = 1, that is the law
/// of reflection.
inline bool obeysSnell(const Query& q, double eta) {
    return std::abs(q.wo.x + eta * q.wi.x) + std::abs(q.wo.y + eta * q.wi.y) < 1e-9;
}

inline bool reflectsSpecularly(const Query& q) {
    return q.specular && q.wi.z * q.wo.z > 0 && obeysSnell(q, 1);
}

/// Uniform random numbers: the inverse of an event that depends on none of them.
inline Numbers freshNumbers(Rng& rng) { return {rng.uniform(), rng.uniform2()}; }

} // namespace rjmlt
