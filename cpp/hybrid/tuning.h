// Every number of `rjmlt+` that was chosen for efficiency. None of them changes the image that a
// render converges to.
//
// Light is in units of the brightness estimate, variance in units of its square, and cost in rays.
#pragma once

#include <cstddef>
#include <cstdint>

namespace rjmlt::tuning {

// Rounds.

/// The fewest path-traced samples in a round, so that planning it takes little of its time.
inline constexpr uint64_t kSmallestRound = 1U << 14U;
/// A round's size over that of all before it. A larger round is planned from older measurements,
/// and loses more if it is cut short.
inline constexpr double kRoundGrowth = 0.4;
/// The least share of that for a round whose light is mostly the chains', which run last.
inline constexpr double kLeastGrowthShare = 0.16;
/// The factor by which each round makes the measurements of earlier ones count less.
inline constexpr double kMemory = 0.8;
/// The cost of shading a path-traced sample, a chain step or a photon path.
inline constexpr double kShadingCost = 1;
/// The variance that one ray removes in a typical scene, until the first round has measured it.
inline constexpr double kTypicalPrice = 0.05;
/// A sample's variance counts as at least this, as measurements miss rare bright samples.
inline constexpr double kLeastVariance = 0.01;
/// The samples that a technique keeps for each path-traced one, so that it goes on being measured.
inline constexpr double kLeastRate = 1.0 / 256;
/// The most that it gets, so that a few bright samples cannot take all the time.
inline constexpr double kMostRate = 16;

// Adaptive sampling.

/// The effective sample size at which a cell's own mean counts as much as that of its surroundings.
inline constexpr double kTrustedSamples = 32;
/// The least brightness estimate over the image's mean, for an image that is mostly black.
inline constexpr double kDarkest = 1e-3;
/// Uneven counts spoil some of the stratification, so a smaller gain is not worth them.
inline constexpr double kLeastAdaptiveGain = 1.15;
/// A pixel's least and most samples over the mean, which bound the harm of a wrong variance.
inline constexpr double kLeastPixelRate = 1.0 / 8;
inline constexpr double kMostPixelRate = 64;
/// The radius in cells over which variances are pooled, as each has only a few samples.
inline constexpr int kPoolingRadius = 2;
/// A variance of this many times the mean is from a rare sample that any other pixel may get too.
inline constexpr double kOutlierVariance = 8;
/// The factor on light from narrow bounces when specular walks are planned. Walks there also take
/// light from the chains, whose error in a small reflection does not average out over its pixels.
inline constexpr double kNarrowLightFactor = 3;
/// The share of a sample's seeds that counts in its variance, as chains stay near their seeds.
inline constexpr double kSeedShareInVariance = 0.2;
/// The most light that this adds, or one bright seed would set the variance of the whole image.
inline constexpr double kMostSeedLightInVariance = 10;

// Path reuse.

/// The factor by which reuse lowers the variance of a bright path, and so raises its threshold.
inline constexpr double kReuseGain = 40;
/// The same where few pixels can share a vertex: on a glossy surface, in a medium or behind glass.
inline constexpr double kNarrowReuseGain = 3;
/// Neighbours do not see quite the same, so n of them lower the variance only by this power of n.
inline constexpr double kGainExponent = 0.8;
/// The narrowest lobe that is shared, in radians. Neighbours see a narrower one too differently.
inline constexpr double kNarrowestSharedLobe = 0.01;
/// The side of a cell of directions that share a glossy vertex, over the width of its lobe.
inline constexpr double kDirectionCell = 2.5;
/// The cost of giving light to one more pixel between Lambertian vertices. The rays go as packets.
inline constexpr double kLinkCost = 0.08;
/// What any other BSDF, or a medium's transmittance, adds to that.
inline constexpr double kEvaluationCost = 0.25;
/// What reuse must save each sample beyond the cost of its links. It pays for the bookkeeping, and
/// for the variance that stratification would have removed too.
inline constexpr double kLeastReuseProfit = 2;
/// Where reuse does not pay, one round in this many measures it again.
inline constexpr uint64_t kRoundsBetweenTrials = 8;

// Caustics.

/// A bounce is wide up to this solid-angle density, and narrow from twice this on. It is the peak
/// of a microfacet reflection with a roughness of 0.14, which connections still sample well.
inline constexpr double kWidestPdf = 4;
/// A view that is narrower, in radians, connects within the radius of this one, as photons are no
/// closer together for it.
inline constexpr double kNarrowestView = 0.25;
/// The most that a connection's radius is of its length, so that the BSDF is similar all over its
/// disc.
inline constexpr double kWidestConnection = 0.4;
/// A ray finds a photon only if it has this share of the density of the ray to the photon, since
/// its weight is the inverse of that share.
inline constexpr double kLeastFindingDensity = 0.4;
/// The cost of looking for photons to connect to, for each ray of a path-traced sample.
inline constexpr double kSearchCost = 0.25;
/// How often the kernels of a round's samples cover a pixel, so that few photons are missed.
inline constexpr double kKernelCoverage = 4;
/// A kernel's area shrinks as this power of the samples so far. Knaus and Zwicker (2011) balance
/// bias and variance at 1/3 for smooth light, but at a caustic's edge the bias falls more slowly.
inline constexpr double kKernelShrinkage = 0.4;
/// The widest kernel in a medium, in pixels.
inline constexpr double kWidestMediumKernel = 3;
/// The same in mean free paths, over which the photons thin out behind the medium's surface.
inline constexpr double kDeepestMediumKernel = 0.4;
/// A kernel holds the surfaces whose normals have this cosine to that at its centre, as their
/// irradiance is similar.
inline constexpr double kKernelCosine = 0.9;
/// The rays from the lights that the emission guide is fitted to.
inline constexpr size_t kEmissionSamples = 4096;
/// The share of them that is proposed from camera paths, to find light that no photon has brought.
inline constexpr double kProposedShare = 1.0 / 16;
/// The camera paths of the first preview. Each further one has twice as many.
inline constexpr uint32_t kPreviewSamples = 512;
/// It counts light as a caustic if so many photon paths per sample would beat the path tracer.
inline constexpr double kPreviewRate = 1.0 / 16;
/// A smaller share of the light in caustics is left to the measurements of the first round.
inline constexpr double kLeastPreviewShare = 0.02;
/// The first round's photon paths per sample, in an image that is all caustics.
inline constexpr double kFirstPhotonRate = 4;

// Chains.

/// What is added to the threshold, since a sample near its pixel's value adds no variance.
inline constexpr double kThresholdOffset = 0.25;
/// The least share of a seed's variance that chains are taken to remove, so that some always run.
inline constexpr double kLeastMixing = 0.05;
/// What is added to the threshold for direct light, which stratification smooths. It also grows
/// with the root of a pixel's samples beyond this many, as stratification then reaches rarer ones.
inline constexpr double kDirectThreshold = 8;
/// Direct light in a sample above this is rare, and stratification does little for it.
inline constexpr double kRareSample = 2;
/// A typical step's cost, and the steps that are worth one independent sample, as a prior that is
/// worth `kPriorSteps` measured steps.
inline constexpr double kTypicalStepCost = 4;
inline constexpr double kTypicalCorrelation = 8;
inline constexpr double kPriorSteps = 1024;
/// Bidirectional samples for each chain step that starts from one of their seeds.
inline constexpr double kBidirectionalPerStep = 1.0 / 64;
/// The probability that a step draws one ray afresh. Each further ray makes it less likely to find
/// the rest of the path again, so the probability falls with the square of their number.
inline constexpr double kRedraw = 0.5;
/// The probability that a shift is aimed back at the old path, where it can be.
inline constexpr double kReconnect = 0.5;
/// The range of a shift's size in primary sample space, over which it is log-uniform.
inline constexpr double kSmallestShift = 1.0 / 256;
inline constexpr double kLargestShift = 1.0 / 8;

} // namespace rjmlt::tuning
