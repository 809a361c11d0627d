// The Kronecker sum that imitates a projected pencil on some vectors.
#pragma once

#include "kroneig/subspace/subspace.hpp"

namespace kroneig::KRONEIG_FIELD {

// The number of axes on which a term has another factor than the metric.
Index axes_touched(const Pencil& pencil, const Term& term);

// With means a and b, A (x) B = (A - a) (x) (B - b) + b A (x) 1 + a 1 (x) B - a b, where 1 is the
// metric. All but the first part make up the mean field. A term on more axes, or a table, only
// lends its means to it, and the couplings take them back.
struct MeanFields {
  MeanFields(const Subspace& subspace, const View& cores);

  PerAxis<std::vector<Scalar>> means;  // Of each factor.
  PerAxis<Matrix> operators;           // On the bases.
  PerAxis<Matrix> borrowed;            // Their parts that are to be taken back; may be absent.
  double offset = 0;                   // The mean energy that their sum counts too often.

 private:
  void borrow(Index axis, const Matrix& part);
  void borrow_from_grid(const Subspace& subspace, const GridTerm& grid,
                        const PerAxis<Matrix>& densities);
};

}  // namespace kroneig::KRONEIG_FIELD
