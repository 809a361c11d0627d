// The lowest eigenpairs of a pencil, by block Davidson with a locally optimal restart.
#pragma once

#include <functional>

#include "kroneig/dense/types.hpp"

namespace kroneig::KRONEIG_FIELD {

// A Hermitian pencil that acts on the rows of a matrix.
struct RowPencil {
  using Action = std::function<Matrix(const View& rows)>;

  Index size;
  double origin;  // Near the wanted values; measured from it, a constant in A costs no digits.
  Action apply;
  Action apply_mass;  // Empty for the identity.
  // Turns the residuals of some Ritz pairs into corrections.
  std::function<void(const RealVector& values, const View& vectors, Span residuals)> precondition;
  std::function<void(Span rows)> constrain = nullptr;  // Projects on the vectors that are allowed.
};

// Orthonormal rows that span what the given ones add to the orthonormal `known` ones. Each pass
// starts with clean(rows), for further constraints.
Matrix new_rows(Matrix rows, const View& known, Index most = kUnlimited,
                const std::function<void(Span)>& clean = nullptr);

struct RitzPairs {
  RealVector values;  // ascending
  Matrix rows;        // M-orthonormal
  RealVector residuals;
  Index steps = 0;
};

// Seeks one pair for each tolerance, from the span of `start`, and M-orthogonal to the
// M-orthonormal `locked` rows. A pair whose residual meets its tolerance costs no further
// corrections.
RitzPairs davidson(const RowPencil& pencil, const View& start, const View& locked,
                   const RealVector& tolerances, Index max_steps);

}  // namespace kroneig::KRONEIG_FIELD
