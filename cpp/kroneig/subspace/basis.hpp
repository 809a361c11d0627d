// A growing orthonormal basis U of one axis, which keeps each factor's projection up to date.
#pragma once

#include <cstdint>

#include "kroneig/axis/factor.hpp"

namespace kroneig::KRONEIG_FIELD {

class Basis {
 public:
  // Random test vectors S, with E[S S^T] = I, that see what lies outside the basis.
  static constexpr Index kProbes = 8;

  Basis(std::vector<Factor::Pointer> factors, std::uint64_t seed);

  Index rank() const { return columns_.cols() - kProbes; }
  bool complete() const { return rank() == columns_.rows(); }
  View vectors() const { return columns_.rightCols(rank()); }
  View probes() const { return columns_.leftCols(kProbes); }
  View projected(Index factor) const { return tested_[factor].bottomRows(rank()); }  // U^H F U
  View sketched(Index factor) const { return tested_[factor].topRows(kProbes); }     // S^T F U

  // Adds the dominant directions of the candidates that lie outside the basis: at most `most`, and
  // none shorter than `relative` times the longest. Returns the norm of all that lay outside.
  double extend(Matrix candidates, Index most, double relative);
  // Adds whatever it takes to hold the columns, to rounding.
  void absorb(const View& columns);

 private:
  void remove_known(Span columns) const;
  void append_dominant(const View& outside, const View& mix);

  std::vector<Factor::Pointer> factors_;
  Matrix columns_;              // [S U]
  std::vector<Matrix> tested_;  // [S U]^H F U for each factor F
};

}  // namespace kroneig::KRONEIG_FIELD
