// A smooth table between smooth bases needs only every few of its points: the trapezoid rule
// converges exponentially there.
#pragma once

#include <memory>

#include "kroneig/kronecker/grid_term.hpp"

namespace kroneig::KRONEIG_FIELD {

// A projected grid term on the coarsest grid that resolves it, made exact on some vectors by a
// Hermitian correction of low rank. So only the change of these vectors sees its error.
class SubsampledGrid {
 public:
  // The vectors are orthonormal rows, with entry (a, b) for the product of basis vectors a and b.
  // Without any, the term stays whole.
  SubsampledGrid(const GridTerm& term, const PerAxis<View>& bases, Matrix vectors);

  void add_images(const View& rows, Span out) const;
  Matrix entries(const Eigen::Matrix<Index, Eigen::Dynamic, 1>& chosen) const;
  RealMatrix diagonal() const { return grid_.diagonal(); }

 private:
  Matrix images(const ProjectedGrid& grid, const View& rows) const;

  Shape shape_;
  std::shared_ptr<GridTerm> coarse_;
  ProjectedGrid grid_;
  Matrix vectors_;  // The correction is X^T conj(D) + D^T conj(X),
  Matrix defects_;  // with these as X and D.
};

}  // namespace kroneig::KRONEIG_FIELD
