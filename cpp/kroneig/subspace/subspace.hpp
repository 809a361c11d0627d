// The product of one growing basis for each axis. Its vectors are given by their cores.
#pragma once

#include "kroneig/kronecker/pencil.hpp"
#include "kroneig/subspace/basis.hpp"
#include "kroneig/subspace/exchange.hpp"

namespace kroneig::KRONEIG_FIELD {

// The vectors A a + M m + c, for cores a, m and c. The last may have no rows.
struct Residuals {
  View a;
  View m;
  View c;
};

// The Kronecker terms of some residuals.
std::vector<Summand> summands_of(const Pencil& pencil, const Residuals& residuals, Index size);

// For each factor of an axis, the sum of the summands that have it, tested along the other axes and
// unfolded along this one. The image of the maps has the shape `to`.
std::vector<Matrix> coefficients_along(Index axis, const std::vector<Summand>& summands,
                                       Index vectors, const Shape& to, MatrixLists tests);

class Subspace {
 public:
  Subspace(Pencil::Pointer pencil, std::uint64_t seed, Exchange exchange = {});

  const Pencil::Pointer& pencil() const { return pencil_; }
  const Exchange& exchange() const { return exchange_; }
  const Basis& basis(Index axis) const { return bases_[axis]; }
  Shape ranks() const;
  PerAxis<View> vectors() const;

  // Calls change(axis, basis) for the first axis of each group, and lets the others follow.
  void change_bases(double work, const std::function<void(Index, Basis&)>& change);

  // The grid terms as tables that hold on the whole subspace, or as `fit_tables` left them.
  const std::vector<GridTerm::Pointer>& tables() const;
  // Makes them only as accurate as these vectors need, if they will change by about so much.
  void fit_tables(const View& cores, double change);

  // The lengths of the residuals on the whole grid, mostly within a factor of two.
  RealVector estimate(const Residuals& residuals) const;
  // The vectors at the lowest ranks that change no (A - shift M) x by more than it is allowed,
  // nor x itself by more than that over `scale`.
  Block compress(const View& cores, const Vector& shifts, const RealVector& allowed,
                 double scale) const;

 private:
  Index sketch_size() const;
  MatrixLists sketched_factors() const;
  RealVector calibration(const View& cores, const MatrixLists& sketches) const;

  Pencil::Pointer pencil_;
  Exchange exchange_;
  PerAxis<Basis> bases_;
  mutable std::vector<GridTerm::Pointer> tables_;
};

}  // namespace kroneig::KRONEIG_FIELD
