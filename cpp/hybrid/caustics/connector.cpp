#include "hybrid/caustics/connector.h"

#include "sampling/warps.h"

namespace rjmlt {

double Connector::tracedDensity(const Photon& photon, double size) const {
    return densities_->counts().connections * size * photon.sums().survival +
           photon.sums().traced * kTypicalPdf;
}

double Connector::importance(const Photon& photon, double size) const {
    return photon.power().mean() * photon.sums().survival / tracedDensity(photon, size);
}

double Connector::sampleDensity(const Photon& photon) {
    const double radius = densities_->connectionRadiusAt(photon.point()),
                 size = kPi * square(radius);
    pass_->onSurfaces.query(photon.point(), radius, near_);
    double all = 0;
    for (const Photon* each : near_) all += importance(*each, size);
    return tracedDensity(photon, size) * importance(photon, size) / all;
}

double Connector::radiusOf(const Photon& photon, const Vec3& x) const {
    return std::min(densities_->connectionRadiusAt(photon.point()),
                    tuning::kWidestConnection * length(photon.point() - x));
}

double Connector::findingDensity(const Subpath& camera, const Photon& photon) const {
    const Vertex &x = camera[camera.size() - 2], &y = camera.last();
    const Vec3 centre = photon.point(), normal = photon.normal();
    const double cosine = -dot(y.back, normal);
    const double distance = dot(centre - x.point.p, normal) / cosine;
    const double radius = radiusOf(photon, x.point.p);
    const bool finds = length(x.point.p - y.back * distance - centre) <= radius &&
                       length(y.point.p - centre) <= radius;
    return finds ? x.forwardPdf * std::abs(cosine) / square(distance) : 0;
}

bool Connector::aim(const Subpath& camera, const Vec3& target, Rng& rng, Subpath& path) {
    const Vertex& from = camera[camera.size() - 2];
    const Point& x = from.point;
    const Query query{x.frame.toLocal(from.back), x.frame.toLocal(normalize(target - x.p)), false,
                      Transport::Radiance};
    const Response response = x.bsdf().evaluate(query);
    if (!(response.pdf > 0) || narrowness(response.reversePdf, false) == 1) return false;
    Block block;
    block.draw(rng, walker_.readsWholeBlocks());
    block.set(x.samplingBsdf().invert(query, rng));
    path.resume(camera, 0, camera.size() - 1);
    return walker_.extend(path, block) && findsPhotons(path);
}

double Connector::trials(const Subpath& camera, const Photon& photon, double leastDensity,
                         Rng& rng) {
    const Frame frame = Frame::around(photon.normal());
    const double radius = radiusOf(photon, camera[camera.size() - 2].point.p);
    return trialsUntil([&] {
        const Vec2 u = UniformDisk::sample(rng.uniform2());
        return aim(camera, photon.point() + frame.toWorld({u.x, u.y, 0}) * radius, rng, trial_) &&
               findingDensity(trial_, photon) > leastDensity;
    });
}

std::optional<Connector::Found> Connector::connectNear(const Subpath& camera, Rng& rng) {
    const View& view = walker_.view();
    const Vertex &x = camera[camera.size() - 2], &y = camera.last();
    // A photon's radius is by its own distances, which may be greater than those of y.
    const double widest = tuning::kWidestConnection,
                 perDistance =
                     densities_->counts().radii.surface * densities_->counts().connectionRadius;
    double reach = widest / (1 - widest) * length(y.point.p - x.point.p);
    if (perDistance < 1) {
        reach = std::min(reach, densities_->connectionRadiusAt(y.point.p) / (1 - perDistance));
    }
    pass_->onSurfaces.query(y.point.p, reach, near_);

    const double size = kPi * square(densities_->connectionRadiusAt(y.point.p));
    // One of them is drawn by its importance, and stands for all.
    const Photon* photon = nullptr;
    Moments drawn;
    double density = 0;
    for (const Photon* each : near_) {
        const double chance = importance(*each, size);
        if (!(chance > 0) || x.depth + 1 + each->depth() > view.maxDepth ||
            camera.size() - 1 + each->length() < view.minLength) {
            continue;
        }
        const double found = findingDensity(camera, *each);
        if (!(found > 0)) continue;
        if (photon == nullptr || firstByShare(chance, drawn.sum, rng)) {
            photon = each;
            density = found;
        }
        drawn.add(chance);
    }
    if (photon == nullptr || !aim(camera, photon->point(), rng, path_)) return {};

    const Vertex& z = path_.last();
    const Vec3 miss = z.point.p - photon->point();
    const double radius = radiusOf(*photon, x.point.p);
    if (std::abs(dot(miss, photon->normal())) > 2 * z.point.offset || length(miss) > radius ||
        Photon::layerOf(z.point) != photon->layer() || z.depth + photon->depth() > view.maxDepth) {
        return {};
    }
    const auto [scattering, light] = photon->scatterAt(z);
    if (light.isBlack()) return {};

    const double toPhoton = path_[path_.size() - 2].forwardPdf * z.point.cosine(z.back) /
                            square(length(z.point.p - x.point.p));
    const double leastDensity = toPhoton * tuning::kLeastFindingDensity;
    if (!(density > leastDensity)) return {};
    const double samples = densities_->counts().connections * kPi * square(radius) *
                           (y.survival / x.survival) * photon->sums().survival;
    const double weight = drawn.sum / importance(*photon, size) * toPhoton / density *
                          trials(camera, *photon, leastDensity, rng) / samples;
    return Found{photon, scattering, light * photon->sums().survival, weight,
                 drawn.squares / square(drawn.sum)};
}

} // namespace rjmlt
