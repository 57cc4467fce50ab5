// The named parameters from which a light is constructed.
#pragma once

#include "geometry/geometry.h"
#include "math/parameters.h"

namespace rjmlt {

class LightParameters : public Parameters {
public:
    /// `origin` is that of the core's coordinates, in the user's.
    LightParameters(Parameters values, Named<const Texture*> images, const Vec3& origin)
        : Parameters(std::move(values)), images_(std::move(images)), origin_(origin) {}

    /// A position in the core's coordinates.
    Vec3 position(const std::string& name) {
        const Vec3 p = vector(name) - origin_;
        require(maxAbs(p) < Geometry::kLargestCoordinate, "a position lies beyond 1e12");
        return p;
    }
    /// A unit vector.
    Vec3 direction(const std::string& name) {
        const Vec3 w = normalize(vector(name));
        require(isFinite(w) && maxAbs(w) > 0, inQuotes(name) + " has no length");
        return w;
    }
    /// Three orthonormal rows.
    Frame axes(const std::string& name) { return frameOfRows(list(name, -2, 2)); }

    /// A texture that outlives the light.
    const Texture* texture(const std::string& name) {
        const Texture* taken = take(images_, name);
        require(!taken->usesMeshColors(), "MeshColors can only cover a Mesh");
        return taken;
    }
    /// The same, or null if there is none of that name.
    const Texture* optionalTexture(const std::string& name) {
        return images_.contains(name) ? texture(name) : nullptr;
    }

    // NOLINTNEXTLINE(bugprone-derived-method-shadowing-base-method): callers know this type.
    void requireAllTaken() const {
        Parameters::requireAllTaken();
        requireEmpty(images_);
    }

private:
    Vec3 vector(const std::string& name) {
        constexpr double kLargest = std::numeric_limits<double>::max();
        const std::vector<double> v = list(name, -kLargest, kLargest);
        require(v.size() == 3, inQuotes(name) + " must be three numbers");
        return {v[0], v[1], v[2]};
    }

    Named<const Texture*> images_;
    Vec3 origin_;
};

} // namespace rjmlt
