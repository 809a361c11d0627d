// A fibre is one residual contracted with one test vector of each other axis.
#pragma once

#include "kroneig/subspace/projected.hpp"

namespace kroneig::KRONEIG_FIELD {

class Fibres {
 public:
  // The residuals are in rows. The test vectors are the modes, and then so many random ones.
  Fibres(const Subspace& subspace, const Projected& projected, const Residuals& rows, Index axis,
         Index random_tests);

  Index count() const { return count_; }
  // The fibres are numbered by residual, and then as the entries of this shape.
  const Shape& tests() const { return tests_; }

  // The sketch of each fibre, as a row.
  Matrix sketch() const;
  void keep(const std::vector<Index>& chosen);
  Matrix columns(Index first, Index count) const;

 private:
  // Fibres on the points of a table.
  struct Sampled {
    const GridSide* side;
    Matrix rows;
  };

  void add_table(const GridTerm::Pointer& table, const View& rows, const MatrixLists& tested);

  const Subspace& subspace_;
  const Projected& projected_;
  Index axis_;
  Shape tests_;
  Index count_;
  std::vector<Matrix> coefficients_;  // Factor p adds F_p U modes coefficients[p]^T; may be absent.
  std::vector<Sampled> sampled_;
};

}  // namespace kroneig::KRONEIG_FIELD
