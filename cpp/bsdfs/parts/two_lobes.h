// The density and the inverse of a mixture of two lobes (Bitterli et al. 2017).
#pragma once

#include "bsdfs/scattering.h"
#include "sampling/distributions.h"

namespace rjmlt {

/// The sum of two lobes. The first is sampled with probability `share` given wi, and `reverseShare`
/// given wo.
inline Response blend(const Response& first, const Response& second, double share,
                      double reverseShare) {
    return {first.value + second.value, share * first.pdf + (1 - share) * second.pdf,
            reverseShare * first.reversePdf + (1 - reverseShare) * second.reversePdf};
}

/// Inverts the mixture: picks a lobe in proportion to its term of the density, inverts that lobe,
/// and maps the choice number into the interval that selects it.
template <class First, class Second>
Numbers invertBlend(double share, double firstPdf, double secondPdf, Rng& rng, First invertFirst,
                    Second invertSecond) {
    const bool first = firstByShare(share * firstPdf, (1 - share) * secondPdf, rng);
    const Numbers inner = first ? invertFirst() : invertSecond();
    return {Coin{share}.invert(first, inner.choice), inner.u};
}

} // namespace rjmlt
