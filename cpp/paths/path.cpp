#include "paths/path.h"

namespace rjmlt {

void Path::set(const Subpath& camera, const Subpath& light, const Connection& connection) {
    const auto [s, t] = connection.technique;
    const int last = s + t - 1;
    nodes_.resize(static_cast<size_t>(last) + 1);
    film_ = connection.film;

    // The area density with which the other side would make vertex i of a subpath.
    const auto reversed = [](const Subpath& path, int size, int i, const Connection::End& end) {
        if (i == size - 1) return end.arriving;
        return (i == size - 2 ? end.onward : path[i + 1].reversePdf) * path[i + 1].toPrevious;
    };
    for (int i = 0; i < t; ++i) {
        const bool joins = i == t - 1;
        node(i) = {&camera[i].point,
                   joins ? &connection.passage : &camera[i + 1].passage,
                   joins ? connection.toLight : -camera[i + 1].back,
                   camera[i].pdf,
                   reversed(camera, t, i, connection.camera),
                   !joins && camera[i].specular};
    }
    for (int i = 0; i < s; ++i) {
        const bool unreachable = i == 0 && light[0].dVCM == 0;
        node(last -
             i) = {&light[i].point, &light[i].passage,
                   light[i].back,   unreachable ? 0 : reversed(light, s, i, connection.light),
                   light[i].pdf,    i < s - 1 && light[i].specular};
    }
    const double direct = specular(last - 1) ? 0 : node(last).fromLight * connection.directRatio;
    lightDensities_ = {s == 0 ? camera[last].pdf : reversed(light, s, 0, connection.light),
                       node(last).fromCamera + direct};
    weigh(connection.technique, connection.directRatio);
}

void Path::weigh(Technique made, double directRatio) {
    const int last = length();
    weights_.resize(nodes_.size());
    double total = 0;
    const auto note = [&](int s, double density) {
        const int t = last + 1 - s;
        const bool connectable = s == 0 || !(specular(t - 1) || specular(t));
        total += weights_[static_cast<size_t>(s)] =
            connectable ? density * (s == 1 ? directRatio : 1) : 0;
    };
    // Outwards from the technique that made the path, whose own densities are never zero.
    note(made.light, 1);
    double density = 1;
    for (int s = made.light + 1; s <= last; ++s) {
        const Node& moved = node(last + 1 - s);
        note(s, density *= moved.fromLight / moved.fromCamera);
    }
    density = 1;
    for (int s = made.light - 1; s >= 0; --s) {
        const Node& moved = node(last - s);
        note(s, density *= moved.fromCamera / moved.fromLight);
    }
    for (double& weight : weights_) weight /= total;
}

bool Path::invert(const View& view, Technique from, Technique to, Rng& rng,
                  PathNumbers& numbers) const {
    if (!(weights_[static_cast<size_t>(to.light)] > 0)) return false;
    for (int i = from.camera; i < to.camera; ++i) {
        if (!invertBlock(view, i, 1, rng, numbers.camera[static_cast<size_t>(i)])) return false;
    }
    if (view.samplesDirectly(to)) {
        numbers.light[0].draw(rng, true);
        numbers.light[0].set(
            view.scene->directLights.invert(point(length() - 1), point(length()), rng));
        return true;
    }
    for (int i = from.light; i < to.light; ++i) {
        Block& block = numbers.light[static_cast<size_t>(i)];
        if (!invertBlock(view, length() - i, -1, rng, block)) return false;
    }
    // The light point stays on the light's side, but another sampler now makes it.
    if (view.samplesDirectly(from) && to.light > 0) {
        return invertBlock(view, length(), -1, rng, numbers.light[0]);
    }
    return true;
}

bool Path::invertBlock(const View& view, int vertex, int step, Rng& rng, Block& block) const {
    const Lights& lights = view.scene->lights;
    // Whatever the path does not fix stays as it is drawn here.
    block.draw(rng, true);
    const int first = step > 0 ? 0 : length(), previous = vertex - step;
    const EmissionGuide* guide = view.emissionGuide;
    if (vertex == first) {
        if (step > 0) {
            block.set({rng.uniform(), view.camera.invertPoint(point(vertex), rng)});
        } else {
            block.set(guide != nullptr ? guide->invertPoint(point(vertex), rng)
                                       : lights.invertPoint(point(vertex), rng));
        }
        return true;
    }

    const auto direction = [&](int a, int b) { return a < b ? node(a).toNext : -node(b).toNext; };
    const Point& from = point(previous);
    const Vec3 w = direction(previous, vertex);
    if (previous == first) {
        Vec2 u = step > 0 ? film_ : lights.invertRay(from, w, point(vertex).p);
        if (step < 0 && guide != nullptr) u = guide->rayWarp(from).invert(u);
        block.set({rng.uniform(), u});
    } else {
        const Query query{from.frame.toLocal(direction(previous, previous - step)),
                          from.frame.toLocal(w), specular(previous),
                          step > 0 ? Transport::Radiance : Transport::Importance};
        if (!(from.samplingBsdf().evaluate(query).pdf > 0)) return false;
        block.set(from.samplingBsdf().invert(query, rng));
    }
    const Passage& passage = *node(std::min(previous, vertex)).passage;
    Tracer::invert(point(vertex), w, passage, rng, block);
    if (step < 0 && (passage.lightChance < 1 || passage.faces > 0)) {
        block[Block::Pass] =
            passage.chance * Terminator::invert(view.scene->geometry, point(vertex), w, passage,
                                                block[Block::Pass] / passage.chance);
    }
    return true;
}

bool Path::matches(const Path& other) const {
    if (other.length() != length()) return false;
    const auto distant = [&](int i) { return point(i).kind == Point::Kind::Distant; };
    double extent = 0;
    for (int i = 1; i <= length(); ++i) {
        if (!distant(i)) extent = std::max(extent, rjmlt::length(point(i).p - point(0).p));
    }
    for (int i = 0; i <= length(); ++i) {
        const double apart = rjmlt::length(point(i).p - other.point(i).p);
        if (point(i).kind != other.point(i).kind || specular(i) != other.specular(i) ||
            !(apart <= kSamePath * (distant(i) || extent == 0 ? 1 : extent))) {
            return false;
        }
    }
    return true;
}

} // namespace rjmlt
