#include "hybrid/densities.h"

namespace rjmlt {

DensitySums::DensitySums(const Stored& stored, Gather gather)
    : onward_{.traced = stored.traced,
              .hit = stored.hit,
              .merged = stored.merged,
              .emitted = stored.emitted},
      joined_{.unit = 1}, photon_{stored.connection, stored.kernel, stored.connection > 0},
      survival_(stored.survival), first_(false), gather_(gather) {}

DensitySums::Stored DensitySums::stored(double toPrevious) const {
    const Sums sums = onward_.times(toPrevious);
    return {toFloat(sums.traced),
            toFloat(sums.hit),
            toFloat(sums.merged),
            toFloat(sums.emitted),
            toFloat(photon_.kernel * toPrevious),
            toFloat(photon_.onSurface ? photon_.connection : 0),
            toFloat(survival_)};
}

/// Adds the techniques that find the last vertex's photon after this bounce.
inline void DensitySums::addGathers(const Bounce& bounce, const PhotonCounts& counts,
                                    Sums& here) const {
    const double found = photon_.kernel * bounce.toLight;
    const bool connects = photon_.onSurface && !bounce.onLens && counts.connections > 0;
    // A connection's kernel is no wider than a share of its length, which bounds the chance to hit
    // it.
    const double connected =
        connects ? counts.connections * (1 - bounce.narrowness) *
                       std::min(found * square(counts.connectionRadius),
                                square(tuning::kWidestConnection) * photon_.connection)
                 : 0;
    const bool takesAll = counts.mergesAnywhere && !connects && bounce.lightTracing == 0;
    const double merged = counts.merges * found * (takesAll ? 1 : bounce.narrowness);
    here.traced += connected;
    here.merged += merged;
    if (photon_.gather == Gather::Connection) here.own = connected;
    if (photon_.gather == Gather::Merge) here.own = merged;
}

void DensitySums::add(const Bounce& bounce, const PhotonCounts& counts) {
    Sums here = onward_.times(bounce.toLight);
    here.unit += joined_.unit;
    if (!bounce.specular) {
        here.traced += joined_.traced;
        here.own += joined_.own;
    }
    if (photon_.kernel > 0) addGathers(bounce, counts, here);
    if (bounce.onLens) {
        lightTraced_ = photon_.connection * bounce.lightTracing;
        walks_ = bounce.walks;
        walkSurvival_ = survival_;
    }

    // Once no light subpath goes on, any factor that all sums share will do.
    const double scale = bounce.toCamera > 0 ? 1 / bounce.toCamera : 1;
    const double connection = first_ || bounce.specular ? 0 : survival_ * scale;
    onward_ = here.times(scale);
    joined_ = {};
    photon_ = {connection, connection * bounce.kernel, bounce.onSurface,
               std::exchange(gather_, Gather::None)};
    survival_ *= bounce.toCamera > 0 ? bounce.narrowness : 0;
    first_ = false;
}

Bounce PathDensities::lightBounce(const Subpath& light, int i) const {
    const Vertex& vertex = light[i];
    return bounce(vertex.point, vertex.reversePdf * vertex.toPrevious, light[i + 1].pdf,
                  vertex.forwardPdf, vertex.specular);
}

Bounce PathDensities::cameraBounce(const Subpath& camera, int i, PixelRates rates) const {
    if (i == 0) return lensBounce(camera[1].pdf, rates);
    const Vertex& vertex = camera[i];
    return bounce(vertex.point, camera[i + 1].pdf, vertex.reversePdf * vertex.toPrevious,
                  vertex.reversePdf, vertex.specular);
}

Bounce PathDensities::joiningBounce(const Subpath& camera, const Connection& connection,
                                    PixelRates rates) const {
    const int i = connection.technique.camera - 1;
    const double toLight = connection.light.arriving, pdf = connection.camera.onward;
    if (i == 0) return lensBounce(toLight, rates);
    return bounce(camera[i].point, toLight, pdf * camera[i].toPrevious, pdf, false);
}

Densities PathDensities::finish(DensitySums sums, const Subpath& camera, int i,
                                PixelRates rates) const {
    for (; i >= 0 && !sums.settled(); --i) sums.add(cameraBounce(camera, i, rates), counts_);
    Densities densities = sums.total();
    densities.first = i + 1;
    return densities;
}

bool PathDensities::hasPhotons(const Subpath& camera, const Subpath& light,
                               const Connection& connection) {
    const auto [s, t] = connection.technique;
    if (s + t <= 3) return false;
    if (s == 0) return narrowness(camera[t - 2].reversePdf, camera[t - 2].specular) > 0;
    if (s > 2) return narrowness(light[1].forwardPdf, light[1].specular) > 0;
    return narrowness(s == 1 ? connection.camera.onward : connection.light.leaving, false) > 0;
}

DensitySums PathDensities::leaving(const Subpath& light) const {
    const Vertex &point = light[0], &next = light[1];
    // `Vertex::dVCM` holds the density of light sampling over that of these two vertices.
    const double pdf = point.pdf * next.pdf;
    return {pdf, view_->scene->lights.canBeHit(point.point), next.dVCM * pdf,
            point.throughput.mean() * point.pdf};
}

DensitySums PathDensities::upTo(int i, const Subpath& camera, const Subpath& light,
                                const Connection& connection) const {
    const Lights& lights = view_->scene->lights;
    const bool hit = connection.technique.light == 0;
    const int end = connection.technique.camera - 1;
    const Point& point = hit ? camera[end].point : light[0].point;
    int vertex = hit ? end - 1 : end;
    double pdf = connection.camera.arriving *
                 (hit ? connection.camera.onward * camera[end].toPrevious : light[0].pdf);
    if (guide_ != nullptr) {
        pdf *= guide_->pointRatio(point) *
               guide_->rayRatio(point, hit ? camera[end].back : -connection.toLight,
                                camera[vertex].point.p);
    }
    DensitySums sums =
        hit ? DensitySums(pdf, true, connection.camera.arriving * connection.directRatio,
                          lights.source(point).color.mean())
            : DensitySums(pdf, lights.canBeHit(point), light[0].pdf,
                          light[0].throughput.mean() * light[0].pdf);
    sums.madeByPathTracer(hit);
    for (; vertex > i; --vertex) {
        sums.add(vertex == end ? joiningBounce(camera, connection, {})
                               : cameraBounce(camera, vertex, {}),
                 counts_);
    }
    return sums;
}

DensitySums PathDensities::upTo(int i, const Subpath& camera, DensitySums photon,
                                const Response& scattering) const {
    const int end = camera.size() - 1;
    if (i == end) return photon;
    photon.add(bounce(camera[end].point, scattering.pdf,
                      scattering.reversePdf * camera[end].toPrevious, scattering.reversePdf, false),
               counts_);
    for (int vertex = end - 1; vertex > i; --vertex) {
        photon.add(cameraBounce(camera, vertex, {}), counts_);
    }
    return photon;
}

Densities PathDensities::of(const Subpath& camera, const Subpath& light,
                            const Connection& connection, PixelRates rates) const {
    const auto [s, t] = connection.technique;
    if (s <= 1) return finish(upTo(t - 2, camera, light, connection), camera, t - 2, rates);
    DensitySums sums = leaving(light);
    for (int i = 1; i < s - 1; ++i) sums.add(lightBounce(light, i), counts_);
    const Vertex& end = light[s - 1];
    const double toCamera = connection.camera.arriving;
    sums.add(bounce(end.point, connection.light.onward * end.toPrevious, toCamera,
                    connection.light.leaving, false),
             counts_);
    sums.madeByConnection(toCamera > 0 ? toCamera : 1);
    sums.add(joiningBounce(camera, connection, rates), counts_);
    return finish(sums, camera, t - 2, rates);
}

Densities PathDensities::of(const Subpath& camera, const DensitySums& photon,
                            const Response& scattering, PixelRates rates) const {
    const int before = camera.size() - 2;
    return finish(upTo(before, camera, photon, scattering), camera, before, rates);
}

} // namespace rjmlt
