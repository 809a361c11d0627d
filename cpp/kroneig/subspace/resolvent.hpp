// Weighted sums of (z M - A)^-1 b over complex nodes z, for a projected pencil.
//
// A solution is kept as a pair (u, v) that stands for u + i v at z and u - i v at its conjugate.
// So a real problem stays real, and in either field the pencil is complex symmetric on such pairs,
// which allows the short recurrence of conjugate orthogonal CG (van der Vorst and Melissen).
#pragma once

#include "kroneig/subspace/projected.hpp"

namespace kroneig::KRONEIG_FIELD {

using Nodes = Eigen::Matrix<std::complex<double>, Eigen::Dynamic, 1>;
using NodeWeights =
    Eigen::Matrix<std::complex<double>, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

struct NodeSums {
  Matrix rows;
  Index steps = 0;  // of the slowest system
};

class Resolvent {
 public:
  // The preconditioner is exact between the `near` coordinates, and diagonal elsewhere.
  // The pencil must outlive this object.
  Resolvent(const Projected& pencil, Counts near);

  // Each right side has the same number of consecutive rows of weights, one weight a node. Each
  // such row gives the sum of Re(w) u - Im(w) v, which is half of that over the nodes and their
  // conjugates. A system stops at a relative residual of `tolerance`, or more if its weight is
  // small.
  NodeSums sum(const View& right_sides, const Nodes& nodes, const NodeWeights& weights,
               double tolerance, Index max_steps) const;

 private:
  class Systems;

  const Projected& pencil_;
  Counts near_;
  Matrix to_modes_;    // Right sides on the near coordinates, as rows, to their eigenvectors,
  Matrix from_modes_;  // and coefficients of those back.
  RealVector levels_;  // The eigenvalues of the preconditioner.
  RealVector masses_;
};

}  // namespace kroneig::KRONEIG_FIELD
