// Pivoted QR, stopped early, then one-sided Jacobi (after Drmac and Veselic). The cost follows the
// rank that is kept, and small singular values keep their digits.
#include "kroneig/svd.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kroneig/products.hpp"
#include "kroneig/qr.hpp"
#include "kroneig/random.hpp"
#include "kroneig/reflectors.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// Reflects the rows until their entries past the reflectors' count are within `error`.
struct PivotedQR {
  Matrix reflectors;
  Vector taus;
  Index rank = 0;
  double remainder = 0;

  PivotedQR(Matrix& rows, double error, Index max_rank) {
    const Index size = rows.cols();
    const Index most = std::min({size, rows.rows(), max_rank});
    reflectors.setZero(most, size);
    taus.resize(most);
    RealVector squares = rows.rowwise().squaredNorm();
    while (rank < most && (rank == 0 || squares.sum() > error * error)) {
      poll();
      Index pivot = 0;
      squares.maxCoeff(&pivot);
      auto v = reflectors.row(rank).tail(size - rank);
      v = rows.row(pivot).tail(size - rank);
      taus[rank] = make_reflector(v.data(), v.size()).tau;
      for (Index i = 0; i < rows.rows(); ++i) {
        if (squares[i] == 0) continue;
        auto row = rows.row(i).tail(v.size());
        row -= (conj(taus[rank]) * v.dot(row)) * v;
        squares[i] = row.tail(v.size() - 1).squaredNorm();
      }
      rows.row(pivot).tail(v.size() - 1).setZero();
      squares[pivot] = 0;
      ++rank;
    }
    remainder = squares.sum();
  }
};

// Rotates pairs of rows until their first `size` entries are orthogonal; the rest goes along.
// Truncation measures its error from the rows, so rough orthogonality costs it no accuracy.
void orthogonalise_rows(Matrix& a, Index size) {
  constexpr double kCosine = 1e-3;
  constexpr int kSweeps = 30;
  Eigen::Matrix<Scalar, 1, Eigen::Dynamic> saved(a.cols());
  bool rotated = true;
  for (int sweep = 0; sweep < kSweeps && rotated; ++sweep) {
    rotated = false;
    RealVector squares = a.leftCols(size).rowwise().squaredNorm();
    for (Index i = 0; i < a.rows(); ++i) {
      if (size > 100) poll();
      for (Index j = i + 1; j < a.rows(); ++j) {
        const Scalar overlap = a.row(i).head(size).dot(a.row(j).head(size));
        const double modulus = std::abs(overlap);
        if (!(modulus > kCosine * std::sqrt(squares[i]) * std::sqrt(squares[j]))) continue;
        const double ratio = (squares[j] - squares[i]) / (2 * modulus);
        const double tangent = 1 / (ratio + std::copysign(std::sqrt(1 + ratio * ratio), ratio));
        const double cosine = 1 / std::sqrt(1 + tangent * tangent);
        const Scalar sine = cosine * tangent * overlap / modulus;
        saved = a.row(i);
        a.row(i) = cosine * saved - conj(sine) * a.row(j);
        a.row(j) = sine * saved + cosine * a.row(j);
        squares[i] = std::max(0.0, squares[i] - tangent * modulus);
        squares[j] = std::max(0.0, squares[j] + tangent * modulus);
        rotated = true;
      }
    }
  }
}

Matrix singular_directions(const View& rows, double error, Index max_rank) {
  Matrix small = TallQR({rows}, false).r();
  const PivotedQR pivoted(small, 0.2 * error, 2 * std::min(max_rank, rows.cols()) + 8);
  const Index rank = pivoted.rank;

  Matrix both(rank, 2 * rank);
  both << TallQR({small.leftCols(rank)}, false).r().transpose(), Matrix::Identity(rank, rank);
  orthogonalise_rows(both, rank);
  const RealVector squares = both.leftCols(rank).rowwise().squaredNorm();
  if (!squares.allFinite()) throw std::overflow_error("a block has overflowed");
  std::vector<Index> order(rank);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](Index i, Index j) { return squares[i] > squares[j]; });
  for (double lost = pivoted.remainder; order.size() > 1; order.pop_back()) {
    lost += squares[order.back()];
    if (lost > error * error && length(order) <= max_rank) break;
  }

  Matrix directions = Matrix::Zero(length(order), rows.cols());
  directions.leftCols(rank) = both.rightCols(rank)(order, Eigen::all).conjugate();
  reflect(directions, pivoted.reflectors.topRows(rank), pivoted.taus.data(), false);
  return directions.transpose();
}

Matrix orthonormal_rows(const View& rows) {
  const Matrix columns = rows.transpose();
  const TallQR qr({columns}, true);
  return qr.q_times(Matrix::Identity(rows.rows(), rows.rows())).transpose();
}

// Orthonormal rows whose span holds the given ones within `error`, from random mixes of what is
// still left (Martinsson and Voronin's blocked QB). None, if so many are needed that QR is faster.
Matrix sampled_span(const View& rows, double error) {
  constexpr Index kBatch = 24;
  const Index most = std::min(rows.rows(), rows.cols()) / 3;
  if (most < 2 * kBatch || !(error > 0)) return {};
  Matrix rest = rows;
  Matrix span(0, rows.cols());
  for (double before = rest.norm();;) {
    const Matrix mix = random_matrix(kBatch, rest.rows(), static_cast<std::uint64_t>(span.rows()));
    const Matrix fresh = orthonormal_rows(product(mix, rest));
    add_product(rest, product_adjoint(rest, fresh), fresh, -1);
    span.conservativeResize(span.rows() + kBatch, Eigen::NoChange);
    span.bottomRows(kBatch) = fresh;
    const double left = rest.norm();
    if (left <= error) return orthonormal_rows(span);
    const Index batches = (most - span.rows()) / kBatch;
    if (!(left * std::pow(left / before, batches) <= error)) return {};
    before = left;
  }
}

}  // namespace

Matrix dominant_directions(const View& rows, double error, Index max_rank) {
  require(max_rank > 0, "max_rank must be positive");
  if (rows.size() == 0) return Matrix::Identity(rows.cols(), std::min<Index>(1, rows.cols()));
  constexpr double kSampledPart = 0.4;
  const Matrix span = sampled_span(rows, kSampledPart * error);
  if (span.size() == 0) return singular_directions(rows, error, max_rank);
  const double remaining = error * std::sqrt(1 - kSampledPart * kSampledPart);
  return product(span.transpose(),
                 singular_directions(product_adjoint(rows, span), remaining, max_rank));
}

}  // namespace kroneig::KRONEIG_FIELD
