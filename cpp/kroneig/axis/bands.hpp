// The product with a banded matrix whose corners count as periodic neighbours.
#pragma once

#include "kroneig/dense/types.hpp"

namespace kroneig::KRONEIG_FIELD {

inline Index wrap(Index i, Index size) { return i < 0 ? i + size : (i >= size ? i - size : i); }

// Writes rows [begin, begin + out.rows()) of the product with x. The middle column of `bands` holds
// the row sums, and the others multiply differences.
void apply_bands(const Matrix& bands, const View& x, Index begin, Span out);

}  // namespace kroneig::KRONEIG_FIELD
