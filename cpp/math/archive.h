// Serialises a render's state as two flat lists, of integers and of reals, for checkpoints and for
// other processes.
//
// Each class has one `transfer` function that both writes and reads, so the two cannot disagree.
// Values are range-checked as they are read. The order of the calls is the checkpoint's format: see
// docs/long-renders.md.
#pragma once

#include <array>
#include <bit>
#include <climits>
#include <concepts>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "math/require.h"

namespace rjmlt {

class Archive {
public:
    /// The largest values accepted. Counts can still be added, and weights summed and squared,
    /// without overflow.
    static constexpr uint64_t kMostCount = uint64_t{1} << 62U;
    static constexpr double kMostWeight = 1e150;
    /// Stands for the version that this release writes.
    static constexpr int kLatestVersion = INT_MAX;

    /// An empty archive to write to.
    Archive() = default;
    /// An archive that reads from the given numbers, which must outlive it.
    Archive(std::span<const uint64_t> givenIntegers, std::span<const double> givenReals,
            int version = kLatestVersion)
        : reading_(true), version_(version), unreadIntegers_(givenIntegers),
          unreadReals_(givenReals) {}

    [[nodiscard]] bool reading() const { return reading_; }
    /// The version of the checkpoint's format that the numbers are in.
    [[nodiscard]] int version() const { return version_; }

    template <std::integral T> void integer(T& value, uint64_t most = kMostCount) {
        if (!reading_) {
            integers.push_back(static_cast<uint64_t>(value));
            return;
        }
        const uint64_t read = next(unreadIntegers_, 1)[0];
        require(read <= most, "a count or an index is out of range");
        value = static_cast<T>(read);
    }
    void flag(bool& value) { integer(value, 1); }
    void weight(double& value, double most = kMostWeight) {
        if (!reading_) {
            reals.push_back(value);
            return;
        }
        const double read = next(unreadReals_, 1)[0];
        require(read >= 0 && read <= most, "a weight is out of range");
        value = read;
    }

    /// Plain data, as its bytes. The caller must check what is read.
    template <class T> void bytes(T& value) {
        auto words = std::bit_cast<std::array<uint64_t, sizeof(T) / sizeof(uint64_t)>>(value);
        for (uint64_t& word : words) integer(word, UINT64_MAX);
        value = std::bit_cast<T>(words);
    }

    /// Transfers a list's length, then calls `each` on every item. An item must take at least one
    /// number, which lets a corrupt length be refused before memory is allocated.
    template <class T, class Each> void list(std::vector<T>& items, Each&& each) {
        size_t size = items.size();
        integer(size, unreadIntegers_.size() + unreadReals_.size());
        items.resize(size);
        for (T& item : items) each(item);
    }

    /// These two transfer an accumulator: reading adds to `value` instead of replacing it.
    template <class Count> void addCount(Count& value) {
        uint64_t part = value;
        integer(part);
        if (reading_) value += part;
    }
    void addSum(double& value) {
        if (reading_) {
            value += readSums(1)[0];
        } else {
            reals.push_back(value);
        }
    }
    std::span<const double> readSums(size_t count) { return next(unreadReals_, count); }
    /// Appends `count` zeros, for the caller to add to.
    std::span<double> writeSums(size_t count) {
        reals.resize(reals.size() + count);
        return std::span(reals).last(count);
    }

    void requireAllRead() const {
        require(unreadIntegers_.empty() && unreadReals_.empty(), "there are numbers left over");
    }

    std::vector<uint64_t> integers; ///< The output of writing.
    std::vector<double> reals;

private:
    template <class T> static std::span<const T> next(std::span<const T>& unread, size_t count) {
        require(count <= unread.size(), "the numbers end too soon");
        return std::exchange(unread, unread.subspan(count)).first(count);
    }

    bool reading_ = false;
    int version_ = kLatestVersion;
    std::span<const uint64_t> unreadIntegers_;
    std::span<const double> unreadReals_;
};

} // namespace rjmlt
