#include "selective/scout.h"

#include "mcmc/bootstrap.h"

namespace rjmlt {
namespace {

/// A unit leaves at most one stray for this many samples, which bounds a round's memory.
constexpr uint64_t kSamplesPerStray = 16;

void noteBrightness(Findings& findings, const Connection& connection, double mean) {
    const auto length = static_cast<size_t>(connection.technique.length());
    if (findings.brightness.size() <= length) findings.brightness.resize(length + 1);
    findings.brightness[length] += mean;
}

/// As `Path::showsLight`, for a path tracer's path.
inline bool showsLight(const Subpath& camera, Technique technique) {
    int vertex = 1;
    while (vertex < camera.size() - 1 && camera[vertex].specular) ++vertex;
    return vertex >= technique.length();
}

/// Leaves at most `most` strays and one. Those below an even share of the total play roulette.
void thin(std::vector<Stray>& strays, uint64_t most, double u) {
    double total = 0;
    for (const Stray& stray : strays) total += stray.weight;
    const double each = total / static_cast<double>(most);
    for (Stray& stray : strays) {
        if (stray.weight >= each) continue;
        u += stray.weight / each;
        stray.weight = std::floor(u) * each;
        u -= std::floor(u);
    }
    std::erase_if(strays, [](const Stray& stray) { return stray.weight == 0; });
    strays.shrink_to_fit();
}

} // namespace

void Stray::recall(const Raster& raster, uint64_t seed, bool wholeBlocks,
                   PathNumbers& numbers) const {
    if (x < 0) {
        SeededBlocks blocks(sample);
        for (Block& block : numbers.camera) block = blocks.next(Transport::Radiance);
        for (Block& block : numbers.light) block = blocks.next(Transport::Importance);
        return;
    }
    // In the order in which the path tracer asks for them.
    PixelSample source(raster, x, y, streamSeed(seed, x, y), sample, wholeBlocks);
    const Subpath camera(Transport::Radiance);
    for (int i = 0; i < technique.camera; ++i) {
        numbers.camera[static_cast<size_t>(i)] = source(camera, i);
        if (i > 0) numbers.light[0].set(source.lightSample(i));
    }
}

void Stray::transfer(Archive& archive, const Raster& raster, int maxDepth) {
    Start start{sample, technique, weight};
    start.transfer(archive, maxDepth);
    int pixel = x < 0 ? 0 : 1 + y * raster.width() + x;
    archive.integer(pixel, raster.pixels());
    *this = {start.weight, start.seed, -1, -1, start.technique};
    if (pixel == 0) return;
    require(technique.light <= 1, "a path tracer has no such technique");
    x = (pixel - 1) % raster.width();
    y = (pixel - 1) / raster.width();
}

void Findings::transfer(Archive& archive, const Raster& raster, int maxDepth, size_t cells) {
    archive.list(strays, [&](Stray& stray) { stray.transfer(archive, raster, maxDepth); });
    archive.list(survey, [&](auto& entry) {
        archive.integer(entry.first, cells - 1);
        entry.second.transfer(archive);
    });
    archive.weight(keptSquares);
    archive.integer(rays);
    archive.integer(nonFinite);
    archive.list(brightness, [&](double& sum) { archive.weight(sum); });
    require(std::ssize(brightness) <= maxDepth + 1, "a path is too long");
}

Findings Scout::trace(const Tiles::Unit& unit, uint64_t seed, Tiles::Sums& sums) {
    Findings findings;
    const uint64_t raysBefore = walker_.rays();
    Survey::Cell cell;
    Vec3* sum = sums.data();
    for (int y = unit.top; y < unit.top + unit.height; ++y) {
        for (int x = unit.left; x < unit.left + unit.width; ++x, ++sum) {
            const uint64_t pixelSeed = streamSeed(seed, x, y);
            for (uint64_t i = unit.firstSample; i < unit.firstSample + unit.samples; ++i) {
                PixelSample sample(*raster_, x, y, pixelSeed, i, walker_.readsWholeBlocks());
                double level = 0, kept = 0;
                tracer_.run(walker_, sample, [&](const Connection& connection, Rgb value) {
                    if (!std::isfinite(value.mean())) {
                        ++findings.nonFinite;
                        return;
                    }
                    if (!showsLight(tracer_.camera(), connection.technique)) {
                        if (level == 0) level = split_->guide.level(connection.film);
                        value *= keep(connection, level, {0, i, x, y, {}}, findings);
                        kept += value.mean();
                    }
                    *sum = *sum + Vec3{value[0], value[1], value[2]};
                    noteBrightness(findings, connection, value.mean());
                });
                cell.add(kept);
                if (kept > 0) findings.keptSquares += square(kept / level);
            }
        }
    }
    findings.survey.emplace_back(unit.tile, cell);
    findings.rays = walker_.rays() - raysBefore;
    thin(findings.strays, 1 + unit.totalSamples() / kSamplesPerStray,
         Rng(streamSeed(seed, unit.left, unit.top, unit.firstSample, 0)).uniform());
    return findings;
}

/// The path tracer's share of its path. It reads the weights off its own two techniques, which
/// costs far less than `Path::set`.
inline double Scout::keep(const Connection& connection, double level, const Stray& stray,
                          Findings& findings) {
    const Vertex& last = tracer_.camera().last();
    const bool hit = connection.technique.light == 0;
    const double otherTechnique = tracer_.otherTechnique(connection),
                 balance = 1 / (1 + otherTechnique);
    Split::Weight weight{connection.value.mean() * last.survival * balance};
    if (connection.technique.length() > 2) {
        weight.undimmed =
            balance * (hit ? walker_.lights().source(last.point).color.mean()
                           : tracer_.light()[0].throughput.mean() * connection.light.arriving);
    }
    const double excess = split_->excess(weight, level);
    if (excess == 0) return 1;
    const double coverage = raster_->coverage(connection.film);
    const double density = mix_.traced * coverage * (1 + otherTechnique) +
                           mix_.bidirectional * (1 + connection.otherTechniques);
    leave(connection, connection.value.mean() * excess * coverage / density, level, stray,
          findings);
    return 1 - excess;
}

Findings Scout::search(uint64_t seed, uint64_t count) {
    Findings findings;
    const uint64_t raysBefore = walker_.rays();
    for (uint64_t i = 0; i < count; ++i) {
        const uint64_t sample = streamSeed(seed, i);
        paths_.run(walker_, SeededBlocks(sample), [&](const Connection& connection) {
            const auto [s, t] = connection.technique;
            const double value = connection.weighted().mean();
            if (!std::isfinite(value)) {
                ++findings.nonFinite;
                return;
            }
            const double survival =
                paths_.camera()[t - 1].survival * (s > 0 ? paths_.light()[s - 1].survival : 1);
            path_.set(paths_.camera(), paths_.light(), connection);
            const double level = split_->guide.level(connection.film);
            const double source = walker_.lights().source(path_.point(path_.length())).color.mean();
            const double excess = split_->excess(path_, value * survival, source, level);
            const double coverage = raster_->coverage(connection.film);
            const double density =
                mix_.traced * coverage * (path_.weights()[0] + path_.weights()[1]) +
                mix_.bidirectional;
            leave(connection, value * excess * coverage / density, level, {0, sample, -1, -1, {}},
                  findings);
        });
    }
    findings.rays = walker_.rays() - raysBefore;
    thin(findings.strays, count, Rng(seed).uniform());
    return findings;
}

/// `left` is what the path adds to the image's sum, weighed among both kinds of sample by the
/// balance heuristic.
void Scout::leave(const Connection& connection, double left, double level, Stray stray,
                  Findings& findings) const {
    if (!std::isfinite(left)) ++findings.nonFinite;
    if (!(left > 0 && std::isfinite(left))) return;
    stray.weight = left / level;
    stray.technique = connection.technique;
    findings.strays.push_back(stray);
    findings.survey.push_back({survey_->cellAt(connection.film), {left, left * left}});
    noteBrightness(findings, connection, left);
}

} // namespace rjmlt
