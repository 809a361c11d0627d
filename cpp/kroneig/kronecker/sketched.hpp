// Compression of a long sum of blocks on two axes, from random samples of its range.
#pragma once

#include "kroneig/kronecker/lowrank.hpp"

namespace kroneig::KRONEIG_FIELD {

// The sum with orthonormal factors. The cost is linear in the number of terms, where that of
// Expansion::truncate is quadratic, but the tolerances (and `normalise`) hold only roughly.
Block sketched_sum(const std::vector<Block>& terms, const Truncation& truncation,
                   Index likely_rank);

}  // namespace kroneig::KRONEIG_FIELD
