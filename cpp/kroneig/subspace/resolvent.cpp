#include "kroneig/subspace/resolvent.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kroneig/dense/products.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

using NodeScalar = std::complex<double>;

// Rows 2 s and 2 s + 1 of a matrix hold the pair of system s.
NodeScalar pair_product(const Matrix& a, const Matrix& b, Index s) {
  const auto dot = [&](Index i, Index j) { return real(a.row(2 * s + i).dot(b.row(2 * s + j))); };
  return {dot(0, 0) - dot(1, 1), dot(0, 1) + dot(1, 0)};
}

void add_pair(Matrix& out, NodeScalar weight, const Matrix& pairs, Index s) {
  out.row(2 * s) += weight.real() * pairs.row(2 * s) - weight.imag() * pairs.row(2 * s + 1);
  out.row(2 * s + 1) += weight.imag() * pairs.row(2 * s) + weight.real() * pairs.row(2 * s + 1);
}

// The pair times the entries of a complex diagonal.
template <class Diagonal>
void scale_pair(Matrix& out, const Diagonal& diagonal, const Matrix& pairs, Index s) {
  for (Index i = 0; i < pairs.cols(); ++i) {
    const NodeScalar d = diagonal[i];
    const Scalar u = pairs(2 * s, i);
    const Scalar v = pairs(2 * s + 1, i);
    out(2 * s, i) = d.real() * u - d.imag() * v;
    out(2 * s + 1, i) = d.imag() * u + d.real() * v;
  }
}

// Row q is the inverse of the preconditioner at node q. A real node may hit a level.
NodeWeights inverse_diagonals(const Nodes& nodes, const RealVector& levels,
                              const RealVector& masses) {
  const double least = std::max(kEpsilon * levels.cwiseAbs().maxCoeff(), std::sqrt(kTiny));
  NodeWeights out(nodes.size(), levels.size());
  for (Index q = 0; q < nodes.size(); ++q) {
    for (Index i = 0; i < levels.size(); ++i) {
      const NodeScalar gap = nodes[q] - levels[i];
      const double square = gap.real() * gap.real() + gap.imag() * gap.imag();
      out(q, i) = square > least * least ? std::conj(gap) / (square * masses[i])
                                         : NodeScalar(1 / (least * masses[i]));
    }
  }
  return out;
}

}  // namespace

// The systems of one unit right side at all nodes, advanced together until each drops out.
class Resolvent::Systems {
 public:
  Systems(const Resolvent& owner, const Nodes& nodes, const NodeWeights& inverses,
          NodeWeights weights, const View& right_side)
      : owner_(owner),
        nodes_(nodes),
        inverses_(inverses),
        weights_(std::move(weights)),
        residuals_(Matrix::Zero(2 * nodes.size(), right_side.cols())) {
    for (Index q = 0; q < nodes.size(); ++q) {
      residuals_.row(2 * q) = right_side;
      active_.push_back({q, 0});
    }
  }

  Index solve(Span sums, double tolerance, Index max_steps) {
    directions_ = preconditioned();
    const double allowed = tolerance * weights_.cwiseAbs().maxCoeff();
    for (Index s = 0; s < length(active_); ++s) {
      active_[s].rho = pair_product(residuals_, directions_, s);
    }
    Index steps = 0;
    for (; steps < max_steps && !active_.empty(); ++steps) {
      poll();
      advance(sums);
      update_directions(allowed);
    }
    return steps;
  }

 private:
  struct System {
    Index node;
    NodeScalar rho;
  };

  double weighted_residual(Index s) const {
    const double weight = weights_.col(active_[s].node).cwiseAbs().maxCoeff();
    return weight * residuals_.middleRows(2 * s, 2).norm();
  }

  Matrix preconditioned() const {
    Matrix out(residuals_.rows(), residuals_.cols());
    Matrix modes = product(Matrix(residuals_(Eigen::all, owner_.near_)), owner_.to_modes_);
    for (Index s = 0; s < length(active_); ++s) {
      const auto inverse = inverses_.row(active_[s].node);
      scale_pair(out, inverse, residuals_, s);
      scale_pair(modes, inverse(owner_.near_), modes, s);
    }
    out(Eigen::all, owner_.near_) = product(modes, owner_.from_modes_);
    return out;
  }

  // One step along each direction. A system that has broken down gets rho = 0.
  void advance(Span sums) {
    const Projected& pencil = owner_.pencil_;
    Matrix images = pencil.apply(directions_);
    const Matrix masses = pencil.standard() ? Matrix() : pencil.apply_mass(directions_);
    for (Index s = 0; s < length(active_); ++s) {
      auto& [node, rho] = active_[s];
      add_pair(images, -nodes_[node], pencil.standard() ? directions_ : masses, s);
      const NodeScalar alpha = -rho / pair_product(directions_, images, s);
      if (!std::isfinite(std::abs(alpha))) {
        rho = 0;
        continue;
      }
      add_pair(residuals_, alpha, images, s);
      for (Index k = 0; k < sums.rows(); ++k) {
        const NodeScalar w = alpha * weights_(k, node);
        sums.row(k) += w.real() * directions_.row(2 * s) - w.imag() * directions_.row(2 * s + 1);
      }
    }
  }

  // The next directions of the systems that go on, which move to the front.
  void update_directions(double allowed) {
    Matrix next = preconditioned();
    Index kept = 0;
    for (Index s = 0; s < length(active_); ++s) {
      if (active_[s].rho == 0.0 || !(weighted_residual(s) > allowed)) continue;
      const NodeScalar rho = pair_product(residuals_, next, s);
      add_pair(next, rho / active_[s].rho, directions_, s);
      if (kept != s) {
        next.middleRows(2 * kept, 2) = next.middleRows(2 * s, 2);
        residuals_.middleRows(2 * kept, 2) = residuals_.middleRows(2 * s, 2);
      }
      active_[kept++] = {active_[s].node, rho};
    }
    active_.resize(kept);
    residuals_.conservativeResize(2 * kept, Eigen::NoChange);
    next.conservativeResize(2 * kept, Eigen::NoChange);
    directions_.swap(next);
  }

  const Resolvent& owner_;
  const Nodes& nodes_;
  const NodeWeights& inverses_;
  NodeWeights weights_;
  std::vector<System> active_;
  Matrix residuals_;
  Matrix directions_;
};

Resolvent::Resolvent(const Projected& pencil, Counts near)
    : pencil_(pencil),
      near_(std::move(near)),
      levels_(pencil.diagonal().cwiseQuotient(pencil.mass_diagonal())),
      masses_(pencil.mass_diagonal()) {
  require(near_.size() > 0, "the preconditioner needs a near coordinate");
  const auto [a, m] = pencil.block(near_);
  const Eigenpairs modes = pencil.standard() ? eigh(a) : eigh(a, m);
  require(modes.values.size() == near_.size(), "M is singular or indefinite");
  to_modes_ = modes.vectors.conjugate();
  from_modes_ = modes.vectors.transpose();
  levels_(near_) = modes.values;
  masses_(near_).setOnes();
}

NodeSums Resolvent::sum(const View& right_sides, const Nodes& nodes, const NodeWeights& weights,
                        double tolerance, Index max_steps) const {
  const Index count = right_sides.rows();
  const Index each = weights.rows() / std::max<Index>(count, 1);
  require(right_sides.cols() == pencil_.size() && nodes.size() > 0 &&
              weights.cols() == nodes.size() && weights.rows() == each * count &&
              (each > 0 || count == 0),
          "the right sides, the nodes and the weights do not match");
  const NodeWeights inverses = inverse_diagonals(nodes, levels_, masses_);
  NodeSums out{Matrix::Zero(weights.rows(), right_sides.cols())};
  std::vector<Index> steps(count + 1);
  const Shape shape = pencil_.shape();
  constexpr Index kLeastProducts = 4;  // Two steps on a pair.
  parallel_for(count,
               flops(right_sides.size(), std::accumulate(shape.begin(), shape.end(), Index{0}),
                     kLeastProducts * nodes.size()),
               [&](Index j) {
                 const double size = right_sides.row(j).norm();
                 if (!(size > 0)) return;
                 Systems systems(*this, nodes, inverses, weights.middleRows(j * each, each),
                                 right_sides.row(j) * (1 / size));
                 steps[j] =
                     systems.solve(out.rows.middleRows(j * each, each), tolerance, max_steps);
                 out.rows.middleRows(j * each, each) *= size;
               });
  out.steps = *std::max_element(steps.begin(), steps.end());
  return out;
}

}  // namespace kroneig::KRONEIG_FIELD
