// A potential of high rank: (Ex (x) Ey)^H diag(values) (Ex (x) Ey), where E samples an axis.
#pragma once

#include <optional>

#include "kroneig/axis/factor.hpp"
#include "kroneig/dense/types.hpp"

namespace kroneig::KRONEIG_FIELD {

struct GridTerm {
  RealMatrix values;
  std::optional<PerAxis<SparseMatrix>> sampling;  // The identity if absent.

  Shape dims() const;
  double norm() const;
  // E x, for columns along one axis.
  Matrix sample(Index axis, const View& x) const;
  // E^H x, for columns on the sample points.
  Matrix gather(Index axis, const View& x) const;
  // image += this term applied to one full grid.
  void add_image(const View& grid, Span image) const;
  // The mean of the values over the other axis, weighted by a density on its sample points.
  RealVector mean(Index axis, const RealVector& density) const;
  // E^H diag(profile) E.
  Factor::Pointer as_factor(Index axis, const RealVector& profile) const;
};

// A grid term between product bases. It visits the table in strips and never stores a full grid.
class ProjectedGrid {
 public:
  ProjectedGrid(const GridTerm& term, const PerAxis<View>& bases);

  double work(Index vectors) const { return flops(vectors, values_->size(), 2 * right_.rows()); }
  void add_image(const View& core, Span image, double weight = 1) const;
  // The image on the sample points of `axis`, tested along the other with sampled columns.
  Matrix half_image(const View& core, Index axis, const View& tests) const;
  // The entries between chosen products of basis vectors, numbered row by row.
  Matrix entries(const Eigen::Matrix<Index, Eigen::Dynamic, 1>& chosen) const;
  // Entry (a, b) belongs to the product of basis vectors a and b.
  RealMatrix diagonal() const;

 private:
  template <class Visit>
  void for_strips(const View& core, const Visit& visit) const;

  const RealMatrix* values_;
  Matrix left_;
  Matrix right_;  // transposed
};

}  // namespace kroneig::KRONEIG_FIELD
