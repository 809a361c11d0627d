// One-sided Jacobi rotations, stopped long before LAPACK's would be.
#pragma once

#include "kroneig/dense/types.hpp"

namespace kroneig::KRONEIG_FIELD {

// Rotates pairs of rows until their first `size` entries are roughly orthogonal; the rest goes
// along.
void orthogonalise_rows(Matrix& a, Index size);

}  // namespace kroneig::KRONEIG_FIELD
