// A pencil projected on a product subspace. Each basis is turned to the eigenvectors of its mean
// field, so that the Kronecker-sum part is diagonal. Vectors in these coordinates are "rows".
#pragma once

#include "kroneig/axis/shifted.hpp"
#include "kroneig/subspace/davidson.hpp"
#include "kroneig/subspace/subsampling.hpp"
#include "kroneig/subspace/subspace.hpp"

namespace kroneig::KRONEIG_FIELD {

class Projected {
 public:
  // The mean field is that of the vectors with these cores. With `thin`, grid terms are exact only
  // on those vectors.
  Projected(const Subspace& subspace, const View& cores, bool thin = false);

  Shape ranks() const { return {turns_[0].rows(), turns_[1].rows()}; }
  Shape shape() const { return {turns_[0].cols(), turns_[1].cols()}; }
  Index size() const { return shape()[0] * shape()[1]; }
  const Matrix& turn(Index axis) const { return turns_[axis]; }
  // Whether the projection of M is the identity.
  bool standard() const { return mass_.empty(); }

  Matrix to_rows(const View& cores) const;
  Matrix to_cores(const View& rows) const;
  // The Galerkin right-hand sides for the vectors with these cores.
  Matrix to_loads(const View& cores) const;

  const RealVector& diagonal() const { return diagonal_; }
  const RealVector& mass_diagonal() const { return mass_diagonal_; }
  Matrix apply(const View& rows) const;
  Matrix apply_mass(const View& rows) const;
  // The entries of A and of M between the chosen coordinates.
  PerAxis<Matrix> block(const Counts& chosen) const;
  // This pencil with its diagonal as the preconditioner. It must outlive the result.
  RowPencil on_rows() const;

 private:
  // The left factor, and the transpose of the right one. An empty factor is the identity.
  using Coupling = PerAxis<Matrix>;

  void find_turns(const Subspace& subspace, const View& cores);
  Matrix turned(Index axis, const View& factor) const;
  RealVector diagonal_of(const std::vector<Coupling>& couplings) const;
  void add_images(const std::vector<Coupling>& couplings, const View& rows, Span images) const;
  Matrix entries(const std::vector<Coupling>& couplings, const Counts& chosen) const;

  Pencil::Pointer pencil_;
  PerAxis<Matrix> turns_;
  PerAxis<Matrix> inverse_turns_;
  RealVector separable_;
  std::vector<Coupling> couplings_;
  std::vector<ThinnedGrid> grids_;
  std::vector<Coupling> mass_;
  RealVector diagonal_;
  RealVector mass_diagonal_;
};

}  // namespace kroneig::KRONEIG_FIELD
