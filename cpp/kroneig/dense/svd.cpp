// Pivoted QR, stopped early, then one-sided Jacobi (after Drmac and Veselic). The cost follows the
// rank that is kept, and small singular values keep their digits.
#include "kroneig/dense/svd.hpp"

#include <algorithm>
#include <cmath>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/jacobi.hpp"
#include "kroneig/dense/products.hpp"
#include "kroneig/dense/qr.hpp"
#include "kroneig/dense/random.hpp"
#include "kroneig/dense/reflectors.hpp"
#include "kroneig/runtime/blas.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// Reflects the rows, longest first, until their entries past the reflectors' count are within
// `error`.
struct PivotedQR {
  Matrix reflectors;
  Vector taus;
  Matrix coordinates;    // Of the rows, in pivot order, along the first reflected axes.
  double remainder = 0;  // The sum of squares along the other axes.

  PivotedQR(Matrix rows, double error, Index max_rank) {
    Index rank = factor(rows, error, std::min({rows.rows(), rows.cols(), max_rank}));
    remainder = rows.bottomRightCorner(rows.rows() - rank, rows.cols() - rank).squaredNorm();
    // The last panel may have gone too far.
    for (; rank > 1; --rank) {
      const double square = rows.col(rank - 1).tail(rows.rows() - rank + 1).squaredNorm();
      if (remainder + square > error * error) break;
      remainder += square;
    }
    coordinates = rows.leftCols(rank);
    for (Index i = 0; i < rank; ++i) coordinates.row(i).tail(rank - 1 - i).setZero();
    reflectors = rows.topRows(rank);
    spell_out_reflectors(reflectors);
  }

 private:
  // The loop of LAPACK's geqp3, which cannot stop early. Returns the number of reflectors.
  Index factor(Matrix& rows, double error, Index most) {
    constexpr Index kPanelWidth = 8;  // Wider panels gain less than they overshoot.
    const Index count = rows.rows();
    RealVector lengths = rows.rowwise().norm();
    if (!std::isfinite(lengths.sum())) throw std::overflow_error("a block has overflowed");
    RealVector last_exact = lengths;
    std::vector<int> pivots(count);
    Vector work(kPanelWidth);
    Matrix updates(kPanelWidth + blas::kSpareColumn, count);
    taus.resize(most);
    Index rank = 0;
    for (int done = 0; rank < most && (rank == 0 || lengths.tail(count - rank).norm() > error);
         rank += done) {
      poll();
      blas::routines<Scalar>.laqps(rows.cols(), count - rank, rank,
                                   std::min(kPanelWidth, most - rank), &done, &rows(rank, 0),
                                   rows.cols(), &pivots[rank], &taus[rank], &lengths[rank],
                                   &last_exact[rank], work.data(), updates.data(), count);
    }
    return rank;
  }
};

Matrix singular_directions(const View& rows, double error, Index max_rank) {
  // Pivoting only roughly finds the best directions, so it keeps more than will be needed.
  constexpr double kPivotedPart = 0.2;
  constexpr Index kSpareRank = 8;
  const PivotedQR pivoted(TallQR({rows}, false).r(), kPivotedPart * error,
                          2 * std::min(max_rank, rows.cols()) + kSpareRank);
  const Index rank = pivoted.reflectors.rows();

  // The error is measured from the rotated rows, so rough orthogonality costs no accuracy.
  Matrix both = Matrix::Zero(rank, 2 * rank);
  copy_transposed(both.leftCols(rank), TallQR({pivoted.coordinates}, false).r());
  for (Index i = 0; i < rank; ++i) both(i, rank + i) = 1;
  orthogonalise_rows(both, rank);
  const RealVector squares = both.leftCols(rank).rowwise().squaredNorm();
  if (!std::isfinite(squares.sum())) throw std::overflow_error("a block has overflowed");
  std::vector<Index> order = ascending_order(-squares);
  for (double lost = pivoted.remainder; order.size() > 1; order.pop_back()) {
    lost += squares[order.back()];
    if (lost > error * error && length(order) <= max_rank) break;
  }

  Matrix directions = Matrix::Zero(length(order), rows.cols());
  directions.leftCols(rank) = chosen_rows(both.rightCols(rank), order).conjugate();
  reflect(directions, pivoted.reflectors, pivoted.taus.data(), false);
  return transposed(directions);
}

Matrix orthonormal_rows(const View& rows) {
  const Matrix columns = transposed(rows);
  const TallQR qr({columns}, true);
  return transposed(qr.q_times(Matrix::Identity(rows.rows(), rows.rows())));
}

// Orthonormal rows whose span holds the given ones within `error`, from random mixes of what is
// still left (Martinsson and Voronin's blocked QB). None, if so many are needed that QR is faster.
Matrix sampled_span(const View& rows, double error) {
  constexpr Index kBatch = kReflectorBlock;
  constexpr Index kQrIsFaster = 3;  // Than sampling a third of all directions.
  const Index most = std::min(rows.rows(), rows.cols()) / kQrIsFaster;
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
  constexpr double kSampledPart = 0.4;  // Errors add in squares, so this leaves 92%.
  const Matrix span = sampled_span(rows, kSampledPart * error);
  if (span.size() == 0) return singular_directions(rows, error, max_rank);
  const double remaining = error * std::sqrt(1 - kSampledPart * kSampledPart);
  return product(transposed(span),
                 singular_directions(product_adjoint(rows, span), remaining, max_rank));
}

}  // namespace kroneig::KRONEIG_FIELD
