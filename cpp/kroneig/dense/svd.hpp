// The dominant singular directions of a matrix, accurate down to rounding level.
#pragma once

#include "kroneig/dense/types.hpp"

namespace kroneig::KRONEIG_FIELD {

// The fewest orthonormal columns W, most important first, for which the rows of the matrix (taken
// as vectors) lie within `error` of the span of W, in the Frobenius norm. At least one column, and
// at most `max_rank`, which overrides the error.
Matrix dominant_directions(const View& rows, double error, Index max_rank);

}  // namespace kroneig::KRONEIG_FIELD
