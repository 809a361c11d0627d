// A smooth table between smooth bases needs only every few of its points: the trapezoid rule
// converges exponentially there.
#pragma once

#include "kroneig/kronecker/projected_grid.hpp"

namespace kroneig::KRONEIG_FIELD {

// A projected table on the coarsest grid that resolves it, or on the points that interpolate it. A
// correction of low rank makes it and its adjoint exact on some vectors, so only the change of
// these vectors sees its error.
class SubsampledGrid {
 public:
  // The vectors are orthonormal cores. Without any, the table stays as it is.
  SubsampledGrid(const GridTerm::Pointer& table, const PerAxis<View>& bases,
                 const PerAxis<Matrix>& projections, Matrix vectors);

  void add_images(const View& rows, Span out) const;
  // For an interpolated table these two leave the correction out.
  Matrix entries(const std::vector<Shape>& indices, const std::vector<Index>& chosen) const;
  RealVector diagonal() const { return grid_.diagonal(); }

 private:
  void add_interpolated_images(const View& rows, Span out) const;

  ProjectedGrid grid_;
  Matrix vectors_;  // X
  Matrix defects_;  // D, for a coarse grid. The correction is X^T conj(D) + D^T conj(X).
  Matrix images_;   // Those of X, for an interpolated table, which is exact on them already.
};

}  // namespace kroneig::KRONEIG_FIELD
