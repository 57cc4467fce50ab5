// Which paths photons are responsible for.
//
// A caustic path ends in a diffuse or glossy vertex (its receiver), one or more specular vertices,
// and a light: (D S+ L) in Heckbert's notation. Nearly specular materials count as specular here.
// Photons take the caustics of the lights that are too small for a camera walk to find. Their share
// depends on the path alone, and all other techniques take the rest, so each path counts once.
#pragma once

#include "math/archive.h"
#include "paths/subpath.h"

namespace rjmlt {

/// What lies between the lens and the receiver of a caustic.
enum class Receiver : uint8_t {
    Visible,      ///< Nothing. A photon can be connected to the lens, with no bias.
    Connectable,  ///< Two vertices in a row that are not specular, where subpaths can be connected.
    Unconnectable ///< No such pair, as in a caustic seen through glass. Only merging can sample it.
};

// `AnyPath` is a `Path` or a `PathTracer`: it has `length()`, `point(i)` and `specular(i)`.

template <class AnyPath> bool isSpecularOrNearly(const AnyPath& path, int i) {
    return i > 0 && (path.specular(i) || path.point(i).material->traits().nearlySpecular);
}

template <class AnyPath> Receiver classifyReceiver(const AnyPath& path, int vertex) {
    if (vertex == 1) return Receiver::Visible;
    for (int i = 0; i < vertex; ++i) {
        if (!isSpecularOrNearly(path, i) && !isSpecularOrNearly(path, i + 1)) {
            return Receiver::Connectable;
        }
    }
    return Receiver::Unconnectable;
}

struct CausticShares {
    /// Photons leave the lights with more radiance than this, and those that no ray can hit.
    double minRadiance = 0;
    /// The shares of the paths that photons take by merging, by the kind of receiver.
    double connectable = 0, unconnectable = 0;

    /// `emitted` is the mean of `Lights::Source::color` at the point.
    [[nodiscard]] bool emitsPhotons(const Lights& lights, const Point& light,
                                    double emitted) const {
        return emitted > minRadiance || !lights.canBeHit(light);
    }
    [[nodiscard]] bool merges() const { return connectable > 0 || unconnectable > 0; }

    [[nodiscard]] double share(Receiver receiver) const {
        if (receiver == Receiver::Visible) return 1;
        return receiver == Receiver::Connectable ? connectable : unconnectable;
    }
    /// The photons' share of a whole path, whose light emits `emitted`.
    template <class AnyPath>
    [[nodiscard]] double share(const Lights& lights, const AnyPath& path, double emitted) const {
        const int light = path.length();
        if (!emitsPhotons(lights, path.point(light), emitted)) return 0;
        int receiver = light - 1;
        while (isSpecularOrNearly(path, receiver)) --receiver;
        if (receiver == 0 || receiver == light - 1) return 0;
        return share(classifyReceiver(path, receiver));
    }

    void transfer(Archive& archive) {
        archive.weight(minRadiance);
        archive.weight(connectable, 1);
        archive.weight(unconnectable, 1);
    }
};

} // namespace rjmlt
