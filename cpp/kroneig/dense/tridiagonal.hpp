// Real symmetric tridiagonal eigenproblems. Both fields use the real kernels' solver.
#pragma once

#include "kroneig/dense/types.hpp"

namespace kroneig::real_field {

struct TridiagonalPairs {
  RealVector values;  // ascending
  RealMatrix rows;
};

// The entries must be finite. The last one of `off_diagonal` is not used.
// With `graded`, small eigenvalues beside huge entries keep their digits, if that is affordable.
TridiagonalPairs tridiagonal_eigh(RealVector diagonal, RealVector off_diagonal, bool graded);

}  // namespace kroneig::real_field
