// The samplers that need no scene: warps, distributions and microfacet normals.
#pragma once

#include <memory>
#include <string>

#include "math/parameters.h"
#include "probes/sampler.h"

namespace rjmlt::probes {

std::vector<std::string> warpNames();
std::unique_ptr<Sampler> makeWarp(std::string_view name, Parameters& parameters);
std::unique_ptr<Sampler> makeCoin(double first);
std::unique_ptr<Sampler> makeDiscrete(std::span<const double> weights);
std::unique_ptr<Sampler> makeTabulated(std::span<const double> weights, size_t width);
/// `points` holds pairs of numbers in [0, 1), and `uniform` is the uniform density's share.
std::unique_ptr<Sampler> makeQuadtree(std::span<const double> points, double uniform);
std::unique_ptr<Sampler> makeMicrofacets(const std::string& distribution, double roughness,
                                         const Vec3& wi);
/// Points that are uniform in the shape's area.
std::unique_ptr<Sampler> makeShapeWarp(const AnalyticShape& shape);

bool liesOn(const AnalyticShape& shape, const Vec3& p);

} // namespace rjmlt::probes
