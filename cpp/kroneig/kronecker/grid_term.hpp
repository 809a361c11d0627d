// A potential of high rank on some axes: E^H diag(table) E, where E is a Kronecker product of
// matrices that sample those axes.
#pragma once

#include <memory>
#include <optional>

#include "kroneig/axis/factor.hpp"
#include "kroneig/dense/tensors.hpp"

namespace kroneig::KRONEIG_FIELD {

// One dimension of the values.
struct GridSide {
  Index axis;
  Index extent;
  std::optional<SparseMatrix> sampling;  // The identity if absent.
  Matrix fibres;                         // Real, orthonormal columns, if the values are a core.
  // In an interpolated term: the samples that are kept, and the matrix that restores the others.
  std::vector<Index> points;
  Matrix lift;

  Index samples() const;
  // E x, for columns along the axis.
  Matrix sample(const View& x) const;
  // The columns as the values see them, and the matrix that tests images with them.
  Matrix at_points(const View& x) const;
  Matrix as_tests(const View& x) const;
  // Takes columns that the values have multiplied back to the axis.
  Matrix gather(const View& x) const;
  // E^H diag(profile) E.
  Factor::Pointer as_factor(const RealVector& profile) const;
};

struct GridTerm {
  using Pointer = std::shared_ptr<const GridTerm>;

  RealVector values;
  std::vector<GridSide> sides;  // By ascending axis.
  Shape at;                     // The positions of the factors on the other axes, and else 0.
  bool in_mass = false;         // Whether it is part of M, and not of A.

  bool is_tucker() const { return !is_identity(sides[0].fibres); }
  bool is_interpolated() const { return !sides[0].points.empty(); }
  // Null if the table does not depend on that axis.
  const GridSide* side_of(Index axis) const;
  // The shape of the values, with 1 on the other axes.
  Shape extents() const;
  void check(const Shape& dims) const;
  // Without the factors on the other axes.
  double norm() const;

  // Multiplies a tensor by the values from this index of the first side on.
  void multiply(Scalar* tensor, const Shape& shape, Index first = 0) const;
  // The table's mean along one side, given a density on the samples of each other one.
  RealVector mean(const GridSide& side, const PerAxis<RealVector>& densities) const;
  // A Tucker tensor's values at the points of each side, or without any at all its samples.
  RealVector evaluated(const std::vector<GridSide>& chosen) const;
};

// One row, in the field of the kernels.
Matrix as_row(const RealVector& values);

}  // namespace kroneig::KRONEIG_FIELD
