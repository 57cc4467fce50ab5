#include "scene/scene.h"

#include "media/medium_finder.h"

namespace rjmlt {

void Scene::commit(int threads, const embree::Cancelled& cancelled) {
    geometry.commit(threads, cancelled);
    if (!media.empty()) {
        if (const Shape* around = geometry.solids().around(lens.position)) {
            lens.medium = around->interior;
        }
        const auto surroundings = MediumFinder(geometry, lens, nullptr).surroundings();
        outerMedium = surroundings.outer;
        if (surroundings.contradictory) {
            warnings.emplace_back(
                "the media contradict each other: rays reach a shape through another medium than "
                "the one that it has on that side, so integrators may disagree. Check the camera's "
                "medium, each shape's exterior, and that no mesh is inside out. For glass and "
                "liquids, Scene(nested_solids=True) works them out");
        }
        if (outerMedium != nullptr && outerMedium->density != nullptr) {
            geometry.extendBounds(outerMedium->density->bounds());
        }
        if (blocksDistantLight(outerMedium) && lights.removeDistant()) {
            warnings.emplace_back("the distant lights are left out, as they lie behind an endless "
                                  "medium, which no light can cross: enclose it in a shape");
        }
    }
    for (Shape& shape : geometry.shapes()) {
        if (shape.emission != nullptr) shape.light = lights.add(geometry, shape);
    }
    lights.commit(geometry.bounds());
    if (geometry.solids().anyUnscaled()) {
        Point camera;
        camera.place(Point::Kind::Camera, lens.position, nullptr);
        lights.dimWithin(geometry.solids(), camera);
    }
    directLights = DirectLightSampler(lights);
    if (media.empty()) return;
    MediumFinder finder(geometry, lens, outerMedium);
    for (int light = 0; light < lights.count(); ++light) {
        if (!lights.isDistant(light)) lights.setMedium(light, finder.around(lights, light));
    }
}

} // namespace rjmlt
