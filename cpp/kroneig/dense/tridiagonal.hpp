// Real symmetric tridiagonal eigenproblems. Both fields use the real kernels' solver.
#pragma once

#include "kroneig/dense/types.hpp"

namespace kroneig::real_field {

struct TridiagonalPairs {
  RealVector values;  // ascending
  RealMatrix rows;
};

// The entries must be finite. The last one of `off_diagonal` is not used.
TridiagonalPairs tridiagonal_eigh(RealVector diagonal, RealVector off_diagonal);

}  // namespace kroneig::real_field
