// A growing orthonormal basis U of one axis, which keeps each factor's projection up to date.
#pragma once

#include <cstdint>

#include "kroneig/axis/factor.hpp"

namespace kroneig::KRONEIG_FIELD {

class Basis {
 public:
  // The columns of a random S with E[S S^T] = I, which sees what lies outside the basis. So many
  // give lengths within a factor of two.
  static constexpr Index kSketchSize = 8;

  Basis(std::vector<Factor::Pointer> factors, std::uint64_t seed);

  Index rank() const { return columns_.cols() - kSketchSize; }
  bool complete() const { return rank() == columns_.rows(); }
  View vectors() const { return columns_.rightCols(rank()); }
  View sketching_matrix() const { return columns_.leftCols(kSketchSize); }
  View projected(Index factor) const { return tested_[factor].bottomRows(rank()); }   // U^H F U
  View sketched(Index factor) const { return tested_[factor].topRows(kSketchSize); }  // S^T F U

  // Adds the dominant directions of the candidates that lie outside the basis: at most `most`, and
  // none shorter than `relative` times the longest. Returns the norm of all that lay outside.
  double extend(Matrix candidates, Index most, double relative);
  // Adds whatever it takes to hold the columns, to rounding.
  void absorb(const View& columns);
  // Adds columns that are orthonormal, and orthogonal to the basis.
  void append(const View& columns);

 private:
  void remove_known(Span columns) const;
  // Adds columns that are nearly orthonormal, and nearly orthogonal to the basis.
  void append_rough(Span fresh);
  void append_mixed(const View& fresh, const View& correction);

  std::vector<Factor::Pointer> factors_;
  Matrix columns_;              // [S U]
  std::vector<Matrix> tested_;  // [S U]^H F U for each factor F
};

}  // namespace kroneig::KRONEIG_FIELD
