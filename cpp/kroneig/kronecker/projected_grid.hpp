// A table between product bases. It visits the table in strips and never stores a full grid.
#pragma once

#include "kroneig/kronecker/grid_term.hpp"

namespace kroneig::KRONEIG_FIELD {

class ProjectedGrid {
 public:
  // On an axis of the table, `bases` are columns and `tests` act on its points; on any other,
  // `tests` act on the cores. A test may be the identity.
  ProjectedGrid(GridTerm::Pointer table, const PerAxis<View>& bases, PerAxis<Matrix> tests);
  // Tests with the bases. `projections` are those of the factors on the other axes.
  static ProjectedGrid galerkin(const GridTerm::Pointer& table, const PerAxis<View>& bases,
                                PerAxis<Matrix> projections);

  const Shape& image_shape() const { return to_; }
  Matrix apply(const View& cores) const;

  // These two need a square matrix.
  Matrix entries(const std::vector<Shape>& chosen) const;
  RealVector diagonal() const;

 private:
  void add_image(const Scalar* core, Scalar* image) const;
  void set_entries(Matrix& out, const std::vector<Shape>& chosen, Index side, const View& values,
                   const Pair<std::vector<Index>>& members) const;

  GridTerm::Pointer table_;
  Shape from_;
  Shape to_;
  PerAxis<Matrix> at_points_;  // The bases; transposed.
  PerAxis<Matrix> tests_;
  PerAxis<AxisMap> down_;  // The same two, ready for use.
  PerAxis<AxisMap> up_;
};

}  // namespace kroneig::KRONEIG_FIELD
