// A pencil projected on a product subspace. Each basis is rotated to the eigenvectors of its mean
// field, the modes, so that the Kronecker-sum part is diagonal. Vectors in these coordinates are
// "rows".
#pragma once

#include "kroneig/axis/shifted.hpp"
#include "kroneig/subspace/davidson.hpp"
#include "kroneig/subspace/subsampling.hpp"
#include "kroneig/subspace/subspace.hpp"

namespace kroneig::KRONEIG_FIELD {

class Projected {
 public:
  // The mean field is that of the vectors with these cores. With `subsample`, grid terms are exact
  // only on those vectors.
  Projected(const Subspace& subspace, const View& cores, bool subsample = false);

  Shape ranks() const { return {modes_[0].rows(), modes_[1].rows()}; }
  Shape shape() const { return {modes_[0].cols(), modes_[1].cols()}; }
  Index size() const { return shape()[0] * shape()[1]; }
  const Matrix& modes(Index axis) const { return modes_[axis]; }
  // Whether the projection of M is the identity.
  bool standard() const { return mass_.empty(); }

  Matrix to_rows(const View& cores) const;
  Matrix to_cores(const View& rows) const;
  // The Galerkin right-hand sides for the vectors with these cores.
  Matrix to_right_sides(const View& cores) const;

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

  void diagonalise_mean_fields(const Subspace& subspace, const View& cores);
  Matrix in_modes(Index axis, const View& factor) const;
  RealVector diagonal_of(const std::vector<Coupling>& couplings) const;
  void add_images(const std::vector<Coupling>& couplings, const View& rows, Span images) const;
  Matrix entries(const std::vector<Coupling>& couplings, const Counts& chosen) const;

  Pencil::Pointer pencil_;
  PerAxis<Matrix> modes_;
  PerAxis<Matrix> dual_modes_;  // Their left inverses.
  RealVector separable_;
  std::vector<Coupling> couplings_;
  std::vector<SubsampledGrid> grids_;
  std::vector<Coupling> mass_;
  RealVector diagonal_;
  RealVector mass_diagonal_;
};

}  // namespace kroneig::KRONEIG_FIELD
