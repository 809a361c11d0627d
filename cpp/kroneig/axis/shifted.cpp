#include "kroneig/axis/shifted.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kroneig/axis/sweeps.hpp"
#include "kroneig/dense/products.hpp"
#include "kroneig/dense/random.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// Below this size one dense reduction costs less than a sparse factorisation for each shift.
constexpr Index kLargestDenseSolve = 400;
// A level is bracketed to this part of its gap, which is what each inverse iteration then gains.
constexpr double kPartOfGap = 0.02;
// The level after the last wanted one only has to show the gap.
constexpr double kPartOfLastGap = 0.5;
// Levels within this part of the mean spacing form a cluster, which Rayleigh-Ritz resolves.
constexpr double kClusterWidth = 1e-3;

// For each of the lowest eigenvalues, an interval that holds it.
struct Brackets {
  RealVector low;
  RealVector high;

  void narrow(double value, Index below) {
    below = std::min(below, low.size());
    high.head(below) = high.head(below).cwiseMin(value);
    low.tail(low.size() - below) = low.tail(low.size() - below).cwiseMax(value);
  }

  // The distinct intervals that are neither narrow beside their gaps nor part of a tight cluster.
  std::vector<Index> unresolved(Index count, double rounding, bool precise) const {
    const Index last = low.size() - 1;
    const double cluster = kClusterWidth * (low[last] - high[0]) / static_cast<double>(count);
    std::vector<Index> open;
    for (Index i = 0; i <= last; ++i) {
      const double gap = std::min(i > 0 ? low[i] - high[i - 1] : kInfinity,
                                  i < last ? low[i + 1] - high[i] : (i > 0 ? kInfinity : 0));
      const double resolution = 4 * kEpsilon * std::abs(high[i]) + rounding;
      const bool repeated = !open.empty() && low[open.back()] == low[i];
      const double narrow =
          precise
              ? resolution
              : std::max({(i < count ? kPartOfGap : kPartOfLastGap) * gap, cluster, resolution});
      if (high[i] - low[i] > narrow && !repeated) open.push_back(i);
    }
    return open;
  }
};

// Low levels crowd near the end of Gershgorin's discs, so the first cuts close in on that.
RealVector first_cuts(const Factor& h, const Factor& m, double top) {
  const Matrix bands = h.to_bands();
  const auto middle = bands.col(h.bandwidth());
  RealVector ends = middle.real() + middle.cwiseAbs();
  for (Index d = 0; d < bands.cols(); ++d) ends -= bands.col(d).cwiseAbs();
  const double anchor = ends.minCoeff() / m.norm();
  // The last cuts come as near as 1 / size^2 of the width, the spacing of a Laplacian's levels.
  const double ratio = std::pow(static_cast<double>(h.size()), -2.0 / (kShiftsInASweep - 2));
  RealVector cuts(kShiftsInASweep);
  for (Index j = 0; j < cuts.size(); ++j) {
    cuts[j] = anchor + (j + 1 < cuts.size() ? 1 : -1) * (top - anchor) * std::pow(ratio, j + 1);
  }
  return cuts;
}

}  // namespace

AxisPencil::AxisPencil(Factor::Pointer h, Factor::Pointer m) : h_(std::move(h)), m_(std::move(m)) {
  require(h_ && m_ && h_->size() == m_->size(), "the two matrices of a pencil differ in size");
  const Factor::Kind kind = std::max(h_->kind(), m_->kind());
  costly_ = kind == Factor::Kind::sparse && h_->size() > kLargestDenseSolve;
  if (kind <= Factor::Kind::banded) {
    solver_ = banded_solver(*h_, *m_);
  } else {
    solver_ = costly_ ? sparse_solver(*h_, *m_) : dense_solver(*h_, *m_);
  }
}

void AxisPencil::solve(Span columns, const Vector& shifts) const {
  require(columns.rows() == h_->size() && columns.cols() == shifts.size(),
          "a shifted solve needs one shift per column and one row per unknown");
  require(shifts.allFinite(), "the shifts must be finite");
  solver_->solve(columns, shifts);
}

void AxisPencil::solve_metric(Span columns) const {
  AxisPencil(m_, m_).solve(columns, Vector::Zero(columns.cols()));
}

double AxisPencil::level_scale() const {
  return std::max(h_->norm_off_walls() / m_->norm(), kLeastScale);
}

Pair<double> AxisPencil::bounds() const {
  constexpr double kMargin = 1.01;  // Keeps the bounds off the eigenvalues.
  constexpr int kWidenings = 64;    // By 4 each: for metrics with conditions up to 1e38.
  double radius = std::max(kMargin * h_->norm() / m_->norm(), kLeastScale);
  if (m_->kind() == Factor::Kind::identity) return {-radius, radius};
  for (int attempt = 0; attempt < kWidenings && std::isfinite(radius); ++attempt, radius *= 4) {
    const Counts counts = count_below(Eigen::Vector2d(-radius, radius));
    if (counts[0] == 0 && counts[1] == h_->size()) return {-radius, radius};
  }
  throw std::invalid_argument("the metric of a pencil is not positive definite");
}

RealVector AxisPencil::levels(Index count, bool precise) const {
  require(count > 0, "count must be positive");
  count = std::min(count, h_->size());
  const Index tracked = std::min(count + 1, h_->size());
  const auto [bottom, top] = bounds();
  Brackets brackets{RealVector::Constant(tracked, bottom), RealVector::Constant(tracked, top)};
  const double rounding = 2 * kEpsilon * level_scale();
  const auto cut_at = [&](const RealVector& values) {
    const Counts counts = count_below(values);
    for (Index p = 0; p < values.size(); ++p) brackets.narrow(values[p], counts[p]);
  };
  if (h_->kind() == Factor::Kind::banded && !costly_) cut_at(first_cuts(*h_, *m_, top));
  constexpr int kMostPasses = 200;  // Sixty digits, by halving alone.
  for (int pass = 0; pass < kMostPasses; ++pass) {
    const std::vector<Index> open = brackets.unresolved(count, rounding, precise);
    if (open.empty()) break;

    const Index cuts = costly_ ? 1 : std::max<Index>(1, kShiftsInASweep / length(open));
    RealVector values(cuts * length(open));
    for (Index p = 0; p < values.size(); ++p) {
      const Index i = open[p / cuts];
      // Slightly off centre, to stay clear of the exact eigenvalues of simple matrices.
      constexpr double kOffCentre = 1.0137;
      const double part =
          (static_cast<double>(p % cuts) + kOffCentre) / static_cast<double>(cuts + 1);
      values[p] = brackets.low[i] + part * (brackets.high[i] - brackets.low[i]);
    }
    cut_at(values);
  }
  return 0.5 * (brackets.low + brackets.high).head(count);
}

Eigenpairs AxisPencil::modes_at(const RealVector& found, std::uint64_t seed) const {
  require(found.size() > 0 && found.size() <= h_->size(), "each mode needs a level");
  // Keep a little distance, or one member of a tight cluster would swamp the others.
  constexpr double kPartOfSpacing = 1e-6;
  constexpr int kInverseIterations = 3;  // Each gains kPartOfGap.
  const double distance =
      8 * kEpsilon * std::max(level_scale(), found.cwiseAbs().maxCoeff()) +
      kPartOfSpacing * (found.maxCoeff() - found[0]) / static_cast<double>(found.size());
  const Vector shifts = (distance - found.array()).cast<Scalar>();
  const bool plain = m_->kind() == Factor::Kind::identity;
  Eigenpairs pairs{found, random_matrix(h_->size(), found.size(), seed)};
  Matrix& x = pairs.vectors;
  for (int round = 0; round < kInverseIterations; ++round) {
    if (!plain) x = m_->apply(x);
    solve(x, shifts.head(x.cols()));
    if (round == 0) x *= distance;
    const Matrix gram = m_->project(x, x);
    if (round == 0) {
      Matrix scales = Matrix::Zero(x.cols(), x.cols());
      for (Index j = 0; j < x.cols(); ++j) {
        scales(j, j) = 1 / std::sqrt(std::max(real(gram(j, j)), kTiny));
      }
      x = product(x, scales);
      continue;
    }
    const Eigenpairs ritz = eigh(h_->project(x, x), gram);
    x = product(x, ritz.vectors);
    pairs.values = ritz.values;
  }
  return pairs;
}

}  // namespace kroneig::KRONEIG_FIELD
