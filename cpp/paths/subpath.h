// The vertices of a random walk, with the running sums that give MIS weights in constant time.
#pragma once

#include <vector>

#include "scene/tracer.h"

namespace rjmlt {

/// A bidirectional sampling technique: how many vertices of a path each subpath supplies.
struct Technique {
    int light = 0;  ///< The paper's s. Zero: the camera subpath runs into a light.
    int camera = 0; ///< The paper's t, at least one, as no walk can hit the lens.

    static Technique ofLength(int length, int light) { return {light, length + 1 - light}; }
    /// The number of segments between vertices.
    [[nodiscard]] int length() const { return light + camera - 1; }
};

struct Vertex {
    Point point;
    Rgb throughput;  ///< The subpath's contribution over its density, up to here.
    Vec3 back;       ///< The unit vector to the previous vertex.
    Passage passage; ///< From the previous vertex.
    double pdf = 0;  ///< Area density with which this walk made the vertex.
    /// Turns a solid-angle density along `back` into an area density at the previous vertex.
    double toPrevious = 0;
    /// Solid-angle densities of sampling the next vertex's direction from `back`, and the reverse.
    /// They are set when the walk continues.
    double forwardPdf = 0, reversePdf = 0;
    double dVCM = 0, dVC = 0; ///< Partial sums of the balance heuristic (Georgiev 2012).
    double survival = 1;      ///< The probability that Russian roulette let the walk get here.
    int depth =
        0; ///< The segments so far, plus the see-through crossings if the scene counts them.
    bool specular = false; ///< Whether the walk continued by a specular lobe.
    /// Whether light came from under the horizon of the face: see `Terminator`.
    bool underFace = false;

    /// False if light from `back` would pass through an opaque surface to leave along `w`, which a
    /// shading normal might otherwise allow.
    [[nodiscard]] bool canLeave(const Vec3& w) const {
        return !point.onSurface() || point.shape->transmits ||
               (dot(point.normal, back) * dot(point.normal, w) > 0) != underFace;
    }

    /// The factor on a BSDF that makes up for its shading normal. For importance it is the
    /// adjoint's (Veach 1997, section 5.3).
    [[nodiscard]] double shadingFactor(const Query& query, const Vec3& w) const {
        if (query.transport == Transport::Radiance || !point.onSurface()) return 1;
        const double denominator = dot(point.normal, back) * query.wo.z;
        return denominator == 0 ? 0 : std::abs(query.wi.z * dot(point.normal, w) / denominator);
    }

    /// The summed densities of the techniques in which the other subpath makes this vertex,
    /// relative to this walk's density. The other subpath reaches the vertex with area density
    /// `arriving`, and would continue along `back` with solid-angle density `onward`.
    [[nodiscard]] double otherTechniques(double arriving, double onward) const {
        return arriving * (dVCM + onward * dVC);
    }
};

class Subpath {
public:
    explicit Subpath(Transport transport) : transport_(transport) {}

    [[nodiscard]] Transport transport() const { return transport_; }
    [[nodiscard]] int size() const { return size_; }
    [[nodiscard]] const Vertex& operator[](int i) const {
        return vertices_[static_cast<size_t>(i)];
    }
    [[nodiscard]] const Vertex& last() const { return (*this)[size_ - 1]; }

    /// Starts to load the last vertex, and the place of the next.
    void prefetch() const {
        const auto last = static_cast<size_t>(size_ - 1);
        prefetchAll(
            std::span(vertices_).subspan(last, std::min<size_t>(2, vertices_.size() - last)));
    }

    void setThroughput(Rgb throughput) {
        vertices_[static_cast<size_t>(size_ - 1)].throughput = throughput;
    }

    /// Copies the first `size` vertices of `other`. The first `held` are the same already.
    void resume(const Subpath& other, int held, int size) {
        for (size_ = held; size_ < size; ++size_) spare() = other[size_];
        size_ = size;
        film = other.film;
        emissionRatio = other.emissionRatio;
    }

    Vec2 film; ///< Where a camera subpath leaves the film.
    /// For a light point from `Walker::startDirect`: the density with which a light subpath starts
    /// there, over the density with which it was sampled. Otherwise one.
    double emissionRatio = 1;

private:
    friend class Walker;

    /// The slot after the last vertex. Storage only ever grows, and only as far as a walk gets.
    Vertex& spare() {
        if (vertices_.size() == static_cast<size_t>(size_)) [[unlikely]] {
            vertices_.emplace_back();
        }
        return vertices_[static_cast<size_t>(size_)];
    }

    std::vector<Vertex> vertices_;
    Transport transport_;
    int size_ = 0;
};

} // namespace rjmlt
