#include "sampling/quadtree.h"

#include <tuple>

namespace rjmlt {
namespace {

constexpr int kMaxQuadtreeDepth = 26;
constexpr size_t kFewestPointsToSplit = 8;

/// The quadrant that holds `p`, which becomes its position within that quadrant.
size_t enterQuadrant(Vec2& p) {
    const bool right = p.x >= 0.5, upper = p.y >= 0.5;
    p = {2 * p.x - (right ? 1 : 0), 2 * p.y - (upper ? 1 : 0)};
    return (right ? 1U : 0U) + (upper ? 2U : 0U);
}

/// The share of each quadrant, shrunk towards a quarter as far as chance explains the counts: by
/// the James-Stein factor 1 - 4 / chi^2.
std::array<double, 4> shrunkShares(const std::array<std::span<Vec2>, 4>& quadrants, double count) {
    double chiSquare = 0;
    for (const std::span<Vec2>& points : quadrants) {
        chiSquare += square(static_cast<double>(points.size()) - count / 4) / (count / 4);
    }
    const double trust = (1 - 4 / std::max(chiSquare, 4.0)) * count / (count + 0.5);
    std::array<double, 4> shares{};
    for (size_t i = 0; i < 4; ++i) {
        shares[i] = trust * static_cast<double>(quadrants[i].size()) / count + (1 - trust) / 4;
    }
    return shares;
}

} // namespace

Quadtree::Quadtree(std::vector<Vec2> points, double uniform) {
    for (Vec2& p : points) p = unitSquare(p);
    build(points, 1 - uniform, uniform, 0);
}

/// Adds the node for a cell, and returns its index; zero if it is a leaf. `points` are relative to
/// the cell, and the two masses are its probability under each part of the mixture.
uint32_t Quadtree::build(std::span<Vec2> points, double fittedMass, double uniformMass, int depth) {
    if (points.size() < kFewestPointsToSplit || depth == kMaxQuadtreeDepth) return 0;
    const auto halves = [](std::span<Vec2> all, int axis) {
        const auto high =
            std::ranges::partition(all, [&](Vec2 p) { return (axis == 0 ? p.x : p.y) < 0.5; });
        return std::pair(all.first(all.size() - high.size()), all.last(high.size()));
    };
    const auto [lower, upper] = halves(points, 1);
    std::array<std::span<Vec2>, 4> quadrants;
    std::tie(quadrants[0], quadrants[1]) = halves(lower, 0);
    std::tie(quadrants[2], quadrants[3]) = halves(upper, 0);
    for (Vec2& p : points) enterQuadrant(p);

    const auto index = static_cast<uint32_t>(nodes_.size());
    nodes_.emplace_back();
    const std::array shares = shrunkShares(quadrants, static_cast<double>(points.size()));
    for (size_t i = 0; i < 4; ++i) {
        const double fitted = fittedMass * shares[i];
        const uint32_t child = build(quadrants[i], fitted, uniformMass / 4, depth + 1);
        nodes_[index].probability[i] = (fitted + uniformMass / 4) / (fittedMass + uniformMass);
        nodes_[index].child[i] = child;
    }
    return index;
}

/// Calls `visit(node, quadrant)` from the root down to the leaf that holds `p`, and returns the
/// position within that leaf.
template <class Visit> Vec2 Quadtree::descend(Vec2 p, Visit&& visit) const {
    p = unitSquare(p);
    for (const Node* node = nodes_.empty() ? nullptr : nodes_.data(); node != nullptr;) {
        const size_t quadrant = enterQuadrant(p);
        visit(*node, quadrant);
        node = node->child[quadrant] == 0 ? nullptr : &nodes_[node->child[quadrant]];
    }
    return p;
}

Vec2 Quadtree::sample(Vec2 u) const {
    if (nodes_.empty()) return u;
    Vec2 corner, width{1, 1}; // `u` is relative to the rectangle of numbers that is left.
    double size = 1;
    // It indexes in place of a branch, which the processor could not predict.
    const auto narrow = [](Coin coin, double& number, double& left) {
        const double starts[] = {0, left * coin.first},
                     widths[] = {starts[1], left * (1 - coin.first)};
        const size_t half = number >= starts[1] ? 1 : 0;
        number -= starts[half];
        left = widths[half];
        return half;
    };
    for (const Node* node = nodes_.data(); node != nullptr;) {
        const size_t x = narrow(node->left(), u.x, width.x),
                     y = narrow(node->lower(x), u.y, width.y);
        size /= 2;
        corner = {corner.x + size * static_cast<double>(x),
                  corner.y + size * static_cast<double>(y)};
        const uint32_t child = node->child[x + 2 * y];
        node = child == 0 ? nullptr : &nodes_[child];
    }
    // Kept off the leaf's edges, so that rounding cannot carry it into a neighbour.
    const auto inside = [&](double x) { return std::clamp(x * size, 1e-13, size - 1e-13); };
    return {corner.x + inside(u.x / width.x), corner.y + inside(u.y / width.y)};
}

double Quadtree::pdf(Vec2 p) const {
    double density = 1;
    descend(p,
            [&](const Node& node, size_t quadrant) { density *= 4 * node.probability[quadrant]; });
    return density;
}

Vec2 Quadtree::invert(Vec2 p) const {
    // The leaf is the image of a rectangle of random numbers, which each level narrows.
    Vec2 corner, size{1, 1};
    const auto narrow = [](Coin coin, bool second, double& start, double& width) {
        if (second) start += width * coin.first;
        width *= second ? 1 - coin.first : coin.first;
    };
    const Vec2 inLeaf = descend(p, [&](const Node& node, size_t quadrant) {
        narrow(node.left(), quadrant % 2 == 1, corner.x, size.x);
        narrow(node.lower(quadrant % 2), quadrant >= 2, corner.y, size.y);
    });
    return unitSquare({corner.x + size.x * inLeaf.x, corner.y + size.y * inLeaf.y});
}

double Quadtree::leafSize(Vec2 p) const {
    double size = 1;
    descend(p, [&](const Node&, size_t) { size /= 2; });
    return size;
}

} // namespace rjmlt
