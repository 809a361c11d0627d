// A pencil projected on a product subspace. Each basis is rotated to the eigenvectors of its mean
// field, the modes, so that the Kronecker-sum part is diagonal. Vectors in these coordinates are
// "rows".
#pragma once

#include "kroneig/axis/shifted.hpp"
#include "kroneig/subspace/davidson.hpp"
#include "kroneig/subspace/mean_fields.hpp"
#include "kroneig/subspace/subsampling.hpp"
#include "kroneig/subspace/subspace.hpp"

namespace kroneig::KRONEIG_FIELD {

class Projected {
 public:
  // The mean field is that of the vectors with these cores. If a `change` of them is expected, grid
  // terms are only as accurate as that needs. With `subsample` they are exact on those vectors.
  Projected(Subspace& subspace, const View& cores, double change = 0, bool subsample = false);

  const Shape& ranks() const { return ranks_; }
  const Shape& shape() const { return shape_; }
  Index size() const { return volume(shape_); }
  const Matrix& modes(Index axis) const { return modes_[axis]; }
  // Whether the projection of M is the identity.
  bool standard() const { return pencil_->mass_is_metric(); }

  Matrix to_rows(const View& cores) const { return transform(cores, dual_modes_); }
  Matrix to_cores(const View& rows) const { return transform(rows, modes_); }
  // The Galerkin right-hand sides for the vectors with these cores.
  Matrix to_right_sides(const View& cores) const;
  // The projection of a factor between the modes; the identity for the metric.
  Matrix in_modes(const Subspace& subspace, Index axis, Index factor) const;

  const RealVector& diagonal() const { return diagonal_; }
  const RealVector& mass_diagonal() const { return mass_diagonal_; }
  Matrix apply(const View& rows) const;
  Matrix apply_mass(const View& rows) const;
  // The entries of A and of M between the chosen coordinates.
  Pair<Matrix> block(const Counts& chosen) const;
  // The preconditioner for a Ritz pair with a residual of this length.
  RealVector inverse_diagonal(double value, const View& row, double residual) const;
  // This pencil with its diagonal as the preconditioner. It must outlive the result.
  RowPencil on_rows() const;

 private:
  void diagonalise(const Subspace& subspace, const MeanFields& fields);
  void gather_couplings(const Subspace& subspace, const MeanFields& fields);
  void project_tables(const Subspace& subspace, const View& exact_on);
  Matrix between_modes(Index axis, const View& matrix) const;
  RealVector diagonal_of_terms(const std::vector<Term>& terms) const;
  void add_images(const std::vector<Term>& terms, const View& rows, Span images) const;
  Matrix entries(const std::vector<Term>& terms, const std::vector<Shape>& chosen) const;

  Pencil::Pointer pencil_;
  Exchange exchange_;
  Shape ranks_;
  Shape shape_;
  PerAxis<Matrix> modes_;
  PerAxis<Matrix> dual_modes_;  // Their left inverses.
  RealVector separable_;
  MatrixLists factors_;  // Of the couplings and the mass; the first of each axis is the identity.
  KroneckerMaps maps_;
  std::vector<Term> couplings_;
  std::vector<Term> mass_;
  std::vector<SubsampledGrid> grids_;
  std::vector<SubsampledGrid> mass_grids_;
  RealVector diagonal_;
  RealVector mass_diagonal_;
};

}  // namespace kroneig::KRONEIG_FIELD
