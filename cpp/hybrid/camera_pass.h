// The second stage of a round of `rjmlt+`: path tracing, which also gathers photons at its
// vertices. It keeps the light that it samples well, and turns the rest into chain seeds.
#pragma once

#include "film/pixel_sums.h"
#include "hybrid/caustics/connector.h"
#include "hybrid/caustics/merger.h"
#include "hybrid/light_pass.h"
#include "hybrid/reuse/path_reuse.h"
#include "paths/path_tracer.h"
#include "paths/wavefront.h"

namespace rjmlt {

/// One of the equal parts into which a tile's samples are cut.
struct CameraUnit {
    size_t tile; ///< Of `RoundPlan::cameraTiles`.
    uint64_t part, parts;

    /// The range that it takes of a pixel's `count` samples.
    [[nodiscard]] std::pair<uint64_t, uint64_t> share(uint64_t count) const {
        if (parts == 1) return {0, count};
        return {count * part / parts, count * (part + 1) / parts};
    }

    /// All units of a round. Those of a tile follow one another, and the tiles are evenly spread.
    static std::vector<CameraUnit> list(const RoundPlan& plan);
};

/// One thread's work on that stage.
class CameraPass {
public:
    CameraPass(const View& view, const RoundPlan& plan, const PhotonPass& photons, uint64_t seed);

    /// Adds the light that it keeps to `image`.
    UnitOutput run(const CameraUnit& unit, PixelSums& image);

private:
    struct MortonPixel {
        int x, y;
        unsigned morton;
    };
    /// A sample, and what it has found so far.
    struct Sample {
        int x = 0, y = 0;
        unsigned morton = 0; ///< See `PathReuse::beginSample`.
        uint64_t index = 0;
        double weight = 0; ///< Within the round: one over the pixel's `Allocation::rate`.
        CellOutput* cell = nullptr;
        Weights weights;         ///< At its place on the film.
        double inViewWeight = 0; ///< Replaces `weight` for lights in view.
        double walks = 0;        ///< See `PixelRates`.
        int specularSegments = 1;
        Vec3 light; ///< Without lights in view.
        Rgb inView;
        double narrow = 0; ///< See `narrowLight`.
        double seedLight = 0;
    };

    /// A specular walk, and where its light and its measurements go.
    struct SpecularWalk {
        int x, y;
        uint64_t seed, index;
        size_t cell; ///< Of the allocation's grid.
        Vec3* sum;
        CellOutput* measured;
        double specular = 0, narrow = 0; ///< The light that it has found of each kind.
    };

    static std::vector<MortonPixel> inMortonOrder(const PixelGrid::Bounds& tile, uint64_t turn);
    /// Lists a unit's sample number `layer` of each pixel that has so many. False if none has.
    bool listSamples(const CameraUnit& unit, std::span<const MortonPixel> pixels, uint64_t layer);
    /// The number of segments up to the first wide bounce, and at least one.
    static int specularSegments(const Subpath& camera);
    /// The weight of a sample's lights in view, which specular walks estimate too.
    [[nodiscard]] double inViewWeight(size_t cell) const;
    /// Traces the extra specular walks that this tile's pixels were given.
    void walkSpecular();
    /// Adds the light of a hit after narrow bounces that are not all specular, and returns its
    /// `narrowLight`.
    double addNarrow(const SpecularWalk& walk, const Connection& connection);
    /// What a specular walk would get of a hit with this `value`, for the planning of their number.
    static double narrowLight(const Densities& densities, double value, const Weights& weights);
    void traceGroup(std::span<Sample> group);
    void addPath(const Connection& connection, Rgb value);
    /// Adds light to the sample that is being traced. `squares` is the sum of the squared terms of
    /// its mean.
    void keep(Estimator estimator, int length, Rgb light, double squares = 0);
    void addTracedSeed(const Connection& connection, double excess, double density);
    /// Keeps a seed that stands for `light` in the sample that is being traced. Returns its weight.
    double addSeed(Technique technique, Rgb light, uint32_t photon);
    /// Finds the light that photons bring through the last segment of `camera`.
    void connect(const Subpath& camera);
    void addConnection(const Connector::Found& found);
    void merge(const Subpath& camera);
    /// The factor that gives the walk's current values their true colour.
    [[nodiscard]] Rgb tint() const { return reuses_ && reuse_.sharing() ? reuse_.tint() : Rgb(1); }
    /// The index of the vertex whose light the walk shares with its group, or zero. `camera` has
    /// gone on from it or ends there.
    [[nodiscard]] int sharedVertex(const Subpath& camera) const {
        const int y = reuses_ && reuse_.sharing() ? reuse_.sharedVertex() : 0;
        return y + 1 < camera.size() && camera[y].specular ? 0 : y;
    }
    void shareLight(const Connection& connection, Rgb value, Rgb unshared);
    void shareSky(Rgb unshared);

    View view_;
    Walker walker_;
    Wavefront<PathTracer> wavefront_;
    const RoundPlan* plan_;
    uint64_t seed_;
    bool reuses_;
    PathDensities densities_;
    Merger merger_;
    Connector connector_;
    PathReuse reuse_;
    PhotonTracer photons_; ///< Only to tell how useful photons were emitted.

    Rng rng_{0};
    PixelSample::Cache sobolCache_;
    std::vector<Sample> samples_;
    std::vector<SpecularWalk> specularWalks_;
    // The walk that is being resumed, and its sample unless it is a specular walk.
    const PathTracer* tracer_ = nullptr;
    Sample* sample_ = nullptr;
    std::vector<UsefulPhoton> useful_;
    UnitOutput out_;
};

} // namespace rjmlt
