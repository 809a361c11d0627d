// Two sums of Kronecker products, A and M, over shared lists of factors.
#pragma once

#include <memory>

#include "kroneig/axis/factor.hpp"
#include "kroneig/kronecker/grid_term.hpp"
#include "kroneig/kronecker/lowrank.hpp"

namespace kroneig::KRONEIG_FIELD {

struct Term {
  Scalar weight;
  Shape at;  // The position of its factor in each axis's list.
};

struct Pencil {
  using Pointer = std::shared_ptr<Pencil>;

  // Factor 0 of each axis is the identity. The product of the `metric` factors approximates M.
  Pencil(PerAxis<std::vector<Factor::Pointer>> factors, std::vector<Term> stiffness,
         std::vector<Term> mass, Shape metric, std::vector<GridTerm::Pointer> grids);

  const PerAxis<std::vector<Factor::Pointer>> factors;
  const std::vector<Term> stiffness;
  const std::vector<Term> mass;
  const Shape metric;
  const std::vector<GridTerm::Pointer> grids;

  Index axes() const { return length(factors); }
  Shape dims() const;
  bool mass_is_metric() const;
  // Upper bounds of the norms of A and M.
  Pair<double> norms() const;
  Pair<double> norms_of_grids() const;

  // a A x_j + m_j M x_j for each vector of the block.
  Expansion image(const BlockView& x, Scalar a, const Vector& m) const;
  // X^H (a A + m M) X.
  Matrix gram(const BlockView& x, double a, double m) const;
  // A applied to full grids, one in each row.
  Matrix apply_to_grids(const View& vectors) const;

  // The mean field: A traced over each other axis with a density W W^H, normalised by the metric.
  // For single columns, its Rayleigh quotient at u is that of the pencil at their product with u.
  Factor::Pointer mean_field(Index axis, const PerAxis<Matrix>& w) const;

 private:
  double norm_of(const Shape& at) const;
};

}  // namespace kroneig::KRONEIG_FIELD
