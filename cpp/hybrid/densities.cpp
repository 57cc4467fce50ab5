#include "hybrid/densities.h"

namespace rjmlt {
namespace {

constexpr double kStoredOne = UINT16_MAX;

} // namespace

DensitySums::DensitySums(const Stored& stored)
    : onward_{.photons = stored.unbiased, .merged = stored.merged},
      joined_{.photons = stored.connected, .own = 1},
      unconnectable_(stored.unconnectable / kStoredOne), width_(stored.width / kStoredOne),
      first_(false) {}

DensitySums::Stored DensitySums::stored(double toPrevious) const {
    const auto narrow = [](double x) {
        return static_cast<float>(std::fmin(x, std::numeric_limits<float>::max()));
    };
    const auto fraction = [](double x) { return static_cast<uint16_t>(std::lrint(x * kStoredOne)); };
    // Merging's share depends only on the sum of the unbiased techniques.
    return {narrow((onward_.traced + onward_.photons) * toPrevious),
            narrow(onward_.merged * toPrevious), narrow(joined_.photons), fraction(unconnectable_),
            fraction(width_)};
}

Bounce PathDensities::lightBounce(const Subpath& light, int i) const {
    const Vertex& vertex = light[i];
    return bounce(vertex.point, 2, vertex.reversePdf * vertex.toPrevious, light[i + 1].pdf,
                  vertex.forwardPdf, vertex.specular);
}

Bounce PathDensities::cameraBounce(const Subpath& camera, int i, double rate) const {
    if (i == 0) return {.toLight = camera[1].pdf, .connections = counts_.lightTracing / rate};
    const Vertex& vertex = camera[i];
    return bounce(vertex.point, i, camera[i + 1].pdf, vertex.reversePdf * vertex.toPrevious,
                  vertex.reversePdf, vertex.specular);
}

Bounce PathDensities::joiningBounce(const Subpath& camera, const Connection& connection,
                                    double rate) const {
    const int i = connection.technique.camera - 1;
    const double toLight = connection.light.arriving, pdf = connection.camera.onward;
    if (i == 0) return {.toLight = toLight, .connections = counts_.lightTracing / rate};
    return bounce(camera[i].point, i, toLight, pdf * camera[i].toPrevious, pdf, false);
}

Densities PathDensities::total(const DensitySums& sums) const {
    Densities densities = sums.total();
    if (counts_.mergesAnywhere) densities.unconnectable = 1;
    return densities;
}

Densities PathDensities::finish(DensitySums& sums, const Subpath& camera, int i,
                                double rate) const {
    for (; i >= 0 && !sums.settled(); --i) sums.add(cameraBounce(camera, i, rate));
    return total(sums);
}

bool PathDensities::hasPhotons(const Subpath& camera, const Subpath& light,
                               const Connection& connection) const {
    const auto [s, t] = connection.technique;
    if (s + t <= 3 || !counts_.any()) return false;
    if (s == 0) return narrowness(camera[t - 2].reversePdf, camera[t - 2].specular) > 0;
    if (s > 2) return narrowness(light[1].forwardPdf, light[1].specular) > 0;
    return narrowness(s == 1 ? connection.camera.onward : connection.light.leaving, false) > 0;
}

DensitySums PathDensities::upTo(int i, const Subpath& camera, const Subpath& light,
                                const Connection& connection) const {
    const bool hit = connection.technique.light == 0;
    const int end = connection.technique.camera - 1;
    int vertex = hit ? end - 1 : end;
    // The density of the photon's first ray, given its light point.
    double emitted = hit ? connection.camera.onward * camera[end].toPrevious
                         : connection.camera.arriving;
    if (guide_ != nullptr) {
        const Point& point = hit ? camera[end].point : light[0].point;
        emitted *= guide_->pointRatio(point) *
                   guide_->rayRatio(point, hit ? camera[end].back : -connection.toLight,
                                    camera[vertex].point.p);
    }
    DensitySums sums;
    if (hit) {
        sums = {1 / (connection.camera.arriving * emitted), connection.directRatio / emitted};
        sums.madeByHit();
    } else {
        sums = {light[0].dVCM / emitted, 1 / emitted};
        sums.madeByConnection();
        if (vertex == i) return sums;
        sums.add(joiningBounce(camera, connection, 1));
        --vertex;
    }
    for (; vertex > i; --vertex) sums.add(cameraBounce(camera, vertex, 1));
    return sums;
}

Densities PathDensities::of(const Subpath& camera, const Subpath& light,
                            const Connection& connection, double rate) const {
    const auto [s, t] = connection.technique;
    if (s <= 1) {
        DensitySums sums = upTo(t - 2, camera, light, connection);
        return finish(sums, camera, t - 2, rate);
    }
    DensitySums sums = leaving(light);
    for (int i = 1; i < s - 1; ++i) sums.add(lightBounce(light, i));
    return of(camera, light[s - 1], sums, connection, rate);
}

Densities PathDensities::of(const Subpath& camera, const Vertex& photon, DensitySums sums,
                            const Connection& connection, double rate) const {
    const int t = connection.technique.camera;
    sums.add(bounce(photon.point, t, connection.light.onward * photon.toPrevious,
                    connection.camera.arriving, connection.light.leaving, false));
    sums.madeByConnection();
    sums.add(joiningBounce(camera, connection, rate));
    return finish(sums, camera, t - 2, rate);
}

Densities PathDensities::ofMerge(const Subpath& camera, const DensitySums::Stored& photon,
                                 const Response& scattering, double rate) const {
    const int i = camera.size() - 1;
    DensitySums sums(photon);
    sums.add(bounce(camera[i].point, i, scattering.pdf,
                    scattering.reversePdf * camera[i].toPrevious, scattering.reversePdf, false));
    return finish(sums, camera, i - 1, rate);
}

bool PathDensities::mayMerge(const Subpath& camera) const {
    if (counts_.merges == 0) return false;
    if (counts_.mergesAnywhere) return true;
    const auto wide = [&](int i) {
        return i == 0 || narrowness(camera[i].reversePdf, camera[i].specular) == 0;
    };
    for (int i = 1; i + 1 < camera.size(); ++i) {
        if (wide(i) && wide(i - 1)) return false;
    }
    return camera.size() > 2;
}

} // namespace rjmlt
