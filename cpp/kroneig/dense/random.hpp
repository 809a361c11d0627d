// Cheap noise for starting vectors. The seed comes from the caller's generator.
#pragma once

#include <cmath>
#include <cstdint>

#include "kroneig/dense/types.hpp"

namespace kroneig::KRONEIG_FIELD {

// Real entries, uniform in (-1, 1), by Steele, Lea and Flood's SplitMix64.
inline Matrix random_matrix(Index rows, Index cols, std::uint64_t seed) {
  Matrix out(rows, cols);
  for (Index i = 0; i < out.size(); ++i) {
    seed += 0x9e3779b97f4a7c15U;
    std::uint64_t bits = (seed ^ (seed >> 30U)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
    out.data()[i] = static_cast<double>(static_cast<std::int64_t>(bits ^ (bits >> 31U))) * 0x1p-63;
  }
  return out;
}

// The same, scaled to a variance.
inline Matrix random_matrix(Index rows, Index cols, std::uint64_t seed, double variance) {
  Matrix out = random_matrix(rows, cols, seed);
  out *= std::sqrt(3 * variance);
  return out;
}

}  // namespace kroneig::KRONEIG_FIELD
