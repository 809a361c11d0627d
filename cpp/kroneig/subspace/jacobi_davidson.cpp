#include "kroneig/subspace/jacobi_davidson.hpp"

#include <algorithm>
#include <utility>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/eigh.hpp"
#include "kroneig/dense/products.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

constexpr Index kDavidsonStepsInOne = 2;
// One further Ritz vector is kept for so many pairs, which widens the gap that the solves see.
constexpr Index kPairsPerSpare = 6;
// A solve stops after so many steps, at this part of its residual, or at this part of its
// tolerance.
constexpr Index kMostInnerSteps = 8;
constexpr double kInnerGain = 5e-3;
constexpr double kPartOfTolerance = 0.3;
// Along a flatter direction lies a state that the block lacks, which is left to Rayleigh-Ritz.
constexpr double kLeastCurvature = 1e-3;
// Corrections that are solved together: enough for fast products, and few enough for the cache.
constexpr Index kMostInAGroup = 32;

// M-orthonormal Ritz vectors, with their images under M and under A - origin M.
class RitzBlock {
 public:
  explicit RitzBlock(const RowPencil& pencil)
      : pencil_(pencil), rows_(0, pencil.size), images_(0, pencil.size), masses_(0, pencil.size) {}

  const Matrix& rows() const { return rows_; }
  RealVector values() const { return values_.array() + pencil_.origin; }

  Matrix residuals(Index count) const {
    Matrix out = copied(images_.topRows(count));
    for (Index j = 0; j < count; ++j) out.row(j) -= values_[j] * masses().row(j);
    return out;
  }

  // Makes vectors M-orthogonal to the block, and images orthogonal.
  void deflate(Span x) const { add_product(x, product_adjoint(x, masses()), rows_, -1); }
  void deflate_images(Span x) const { add_product(x, product_adjoint(x, rows_), masses(), -1); }

  // Rayleigh-Ritz with further rows. Returns whether any was new.
  bool improve(Matrix candidates, Index most) {
    const Index known = rows_.rows();
    const Matrix fresh =
        new_rows(std::move(candidates), rows_.topRows(0), pencil_.size - known, [&](Span x) {
          pencil_.constrain(x);
          deflate(x);
        });
    const Index added = fresh.rows();
    if (added == 0) return false;
    const Matrix fresh_masses = pencil_.apply_mass ? pencil_.apply_mass(fresh) : Matrix();
    Matrix fresh_images = pencil_.apply(fresh);
    fresh_images -= pencil_.origin * (pencil_.apply_mass ? fresh_masses : fresh);
    const Matrix a = bordered(values_, fresh, fresh_images);
    const Eigenpairs ritz = pencil_.apply_mass
                                ? eigh(a, bordered(RealVector::Ones(known), fresh, fresh_masses))
                                : eigh(a, most);
    values_ = ritz.values.head(std::min(most, ritz.values.size()));
    const Matrix mix = transposed(ritz.vectors.leftCols(values_.size()));
    const auto rotate = [&](Matrix& old, const Matrix& more) {
      old = product(mix.leftCols(known), old);
      add_product(old, mix.rightCols(added), more);
    };
    rotate(rows_, fresh);
    rotate(images_, fresh_images);
    if (pencil_.apply_mass) rotate(masses_, fresh_masses);
    return true;
  }

 private:
  const Matrix& masses() const { return pencil_.apply_mass ? masses_ : rows_; }

  Matrix bordered(const RealVector& diagonal, const Matrix& fresh, const Matrix& images) const {
    const Index known = diagonal.size();
    const Index added = fresh.rows();
    Matrix out = Matrix::Zero(known + added, known + added);
    for (Index i = 0; i < known; ++i) out(i, i) = diagonal[i];
    const Matrix edge = product_adjoint(images, rows_);
    copy_transposed(out.topRightCorner(known, added), edge);
    out.bottomLeftCorner(added, known) = edge.conjugate();
    copy_transposed(out.bottomRightCorner(added, added), product_adjoint(images, fresh));
    return out;
  }

  const RowPencil& pencil_;
  RealVector values_;
  Matrix rows_;
  Matrix images_;
  Matrix masses_;
};

// Conjugate gradients for (A - value M) t = r outside the block, on one row for each open system.
class Corrections {
 public:
  Corrections(const Projected& pencil, const RitzBlock& block, const std::vector<Index>& pairs,
              const Matrix& residuals, const RealVector& tolerances)
      : pencil_(pencil), block_(block), residuals_(chosen_rows(residuals, pairs)) {
    const RealVector values = block.values();
    for (const Index j : pairs) {
      const double norm = residuals.row(j).norm();
      open_.push_back({length(open_), values[j],
                       std::max(kInnerGain * norm, kPartOfTolerance * tolerances[j]), 0,
                       pencil.inverse_diagonal(values[j], block.rows().middleRows(j, 1), norm)});
    }
  }

  void solve(Span out) {
    out.setZero();
    for (Index step = 0; step < kMostInnerSteps && !open_.empty(); ++step) {
      turn_directions();
      advance(out);
    }
  }

 private:
  struct System {
    Index place;
    double value;
    double goal;
    double rho;
    RealVector inverse;
  };

  void turn_directions() {
    Matrix next(length(open_), residuals_.cols());
    for (Index s = 0; s < next.rows(); ++s) {
      next.row(s) = residuals_.row(s).cwiseProduct(open_[s].inverse.transpose());
    }
    block_.deflate(next);
    for (Index s = 0; s < next.rows(); ++s) {
      const double rho = real(residuals_.row(s).dot(next.row(s)));
      if (open_[s].rho > 0) next.row(s) += rho / open_[s].rho * directions_.row(s);
      open_[s].rho = rho;
    }
    directions_.swap(next);
  }

  // The systems that go on move to the front.
  void advance(Span out) {
    Matrix images = pencil_.apply(directions_);
    const Matrix masses = pencil_.standard() ? Matrix() : pencil_.apply_mass(directions_);
    for (Index s = 0; s < images.rows(); ++s) {
      images.row(s) -= open_[s].value * (pencil_.standard() ? directions_ : masses).row(s);
    }
    block_.deflate_images(images);
    Index kept = 0;
    for (Index s = 0; s < images.rows(); ++s) {
      const double rho = open_[s].rho;
      if (!(rho > 0)) continue;
      const double curvature = real(directions_.row(s).dot(images.row(s))) / rho;
      const double step = 1 / std::max(curvature, kLeastCurvature);
      out.row(open_[s].place) += step * directions_.row(s);
      residuals_.row(s) -= step * images.row(s);
      const bool goes_on = curvature > kLeastCurvature && residuals_.row(s).norm() > open_[s].goal;
      if (!goes_on) continue;
      for (Matrix* rows : {&residuals_, &directions_}) {
        if (kept < s) copy(rows->middleRows(kept, 1), rows->middleRows(s, 1));
      }
      std::swap(open_[kept++], open_[s]);
    }
    open_.resize(kept);
  }

  const Projected& pencil_;
  const RitzBlock& block_;
  std::vector<System> open_;
  Matrix residuals_;
  Matrix directions_;
};

}  // namespace

RitzPairs jacobi_davidson(const Projected& pencil, const View& start, const RealVector& tolerances,
                          Index max_steps) {
  require(start.cols() == pencil.size(), "the rows do not match the pencil");
  const RowPencil actions = pencil.on_rows();
  const Index wanted = tolerances.size();
  RitzBlock block(actions);
  Matrix candidates = copied(start);
  for (Index steps = 0;; steps += kDavidsonStepsInOne) {
    poll();
    const bool stuck = !block.improve(std::move(candidates), wanted + wanted / kPairsPerSpare);
    const Index count = std::min(wanted, block.rows().rows());
    const Matrix residuals = block.residuals(count);
    const RealVector norms = residuals.rowwise().norm();
    std::vector<Index> open;
    for (Index j = 0; j < count; ++j) {
      if (norms[j] > tolerances[j]) open.push_back(j);
    }
    if (stuck || open.empty() || steps >= max_steps) {
      return {block.values().head(count), copied(block.rows().topRows(count)), norms, steps};
    }
    candidates = Matrix(length(open), pencil.size());
    const Index each = threads() * kMostInAGroup;
    const Index groups = std::min(length(open), (length(open) + each - 1) / each * threads());
    parallel_for(groups, flops(candidates.size(), count, kMostInnerSteps), [&](Index group) {
      // Higher pairs take more steps, so the groups are dealt like cards.
      std::vector<Index> pairs;
      for (Index p = group; p < length(open); p += groups) pairs.push_back(open[p]);
      const Index first = group * (length(open) / groups) + std::min(group, length(open) % groups);
      Corrections(pencil, block, pairs, residuals, tolerances)
          .solve(candidates.middleRows(first, length(pairs)));
    });
  }
}

}  // namespace kroneig::KRONEIG_FIELD
