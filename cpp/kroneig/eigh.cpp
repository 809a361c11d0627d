// Eigen's solver cannot be interrupted, and applies its rotations one at a time to whole columns.
// Here they are recorded, then replayed on strips that stay in cache, on all threads.
#include "kroneig/eigh.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kroneig/products.hpp"
#include "kroneig/reflectors.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

constexpr Index kStrip = 16;
using Strip = Eigen::Array<double, kStrip, 1>;

// The plane rotations of the QL sweeps, each of which runs from row `bottom` up to row `top`.
struct Rotations {
  struct Sweep {
    Index top;
    Index bottom;
  };
  std::vector<Sweep> sweeps;
  std::vector<double> cosines_and_sines;
};

// One implicit QL step with Wilkinson's shift on rows top..bottom.
void ql_sweep(RealVector& d, RealVector& e, Index top, Index bottom, Rotations& log) {
  const double ratio = (d[top + 1] - d[top]) / (2 * e[top]);
  double g =
      d[bottom] - d[top] + e[top] / (ratio + std::copysign(std::sqrt(ratio * ratio + 1), ratio));
  double sine = 1;
  double cosine = 1;
  double moved = 0;
  Index i = bottom - 1;
  for (; i >= top; --i) {
    const double bulge = sine * e[i];
    const double kept = cosine * e[i];
    const double radius = std::sqrt(bulge * bulge + g * g);
    e[i + 1] = radius;
    if (radius < 1e-140) break;
    sine = bulge / radius;
    cosine = g / radius;
    g = d[i + 1] - moved;
    const double coupling = (d[i] - g) * sine + 2 * cosine * kept;
    moved = sine * coupling;
    d[i + 1] = g + moved;
    g = cosine * coupling - kept;
    log.cosines_and_sines.push_back(cosine);
    log.cosines_and_sines.push_back(sine);
  }
  d[i + 1] -= moved;
  if (i < top) e[top] = g;
  e[bottom] = 0;
  log.sweeps.push_back({i + 1, bottom});
}

// Leaves the eigenvalues in d. The entries must be scaled to at most about 1.
Rotations diagonalise(RealVector& d, RealVector& e) {
  const Index size = d.size();
  Rotations log;
  log.cosines_and_sines.reserve(3 * size * size);
  const auto negligible = [&](Index i) {
    return std::abs(e[i]) <= 0.5 * kEpsilon * (std::abs(d[i]) + std::abs(d[i + 1]) + kEpsilon);
  };
  for (Index top = 0; top < size;) {
    Index bottom = top;
    while (bottom + 1 < size && !negligible(bottom)) ++bottom;
    if (bottom == top) {
      ++top;
    } else if (length(log.sweeps) > 100 * size) {
      throw std::runtime_error("a dense eigenproblem did not converge");
    } else {
      ql_sweep(d, e, top, bottom, log);
    }
  }
  return log;
}

// Replays the rotations backwards on unit vectors, which gives just the eigenvectors asked for.
void replay(const Rotations& log, const Index* wanted, Span rows) {
  std::vector<Strip> strip(rows.cols(), Strip::Zero());
  for (Index lane = 0; lane < rows.rows(); ++lane) strip[wanted[lane]][lane] = 1;
  const double* next = log.cosines_and_sines.data() + log.cosines_and_sines.size();
  for (auto sweep = log.sweeps.rbegin(); sweep != log.sweeps.rend(); ++sweep) {
    Strip carried = strip[sweep->top];
    for (Index i = sweep->top; i < sweep->bottom; ++i) {
      next -= 2;
      const Strip below = strip[i + 1];
      strip[i] = next[0] * carried + next[1] * below;
      carried = next[0] * below - next[1] * carried;
    }
    strip[sweep->bottom] = carried;
  }
  for (Index lane = 0; lane < rows.rows(); ++lane) {
    for (Index i = 0; i < rows.cols(); ++i) rows(lane, i) = strip[i][lane];
  }
}

}  // namespace

Tridiagonal::Tridiagonal(const View& matrix)
    : diagonal(matrix.rows()),
      off_diagonal(RealVector::Zero(matrix.rows())),
      reflectors_(0.5 * (matrix.transpose() + matrix.conjugate())),
      taus_(matrix.rows()) {
  // Row i holds column i from the diagonal on, and is replaced by reflector i.
  const Index size = matrix.rows();
  Eigen::Map<Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>> a(reflectors_.data(), size,
                                                                      size);
  Vector work(size);
  for (Index i = 0; i < size; ++i) {
    const Index rest = size - 1 - i;
    diagonal[i] = real(a(i, i));
    a.col(i).head(i + 1).setZero();
    if (rest == 0) break;
    if (rest > 200) poll();
    const Reflection reflection = make_reflector(&a(i + 1, i), rest);
    off_diagonal[i] = reflection.image;
    taus_[i] = reflection.tau;
    const auto v = a.col(i).tail(rest);
    auto w = work.head(rest);
    auto trailing = a.bottomRightCorner(rest, rest).selfadjointView<Eigen::Lower>();
    w.noalias() = trailing * v;
    w *= reflection.tau;
    w -= (0.5 * reflection.tau * w.dot(v)) * v;
    trailing.rankUpdate(v, w, Scalar(-1));
  }
}

void Tridiagonal::rotate(Span rows, bool adjoint) const {
  const Index count = diagonal.size() - 1;
  reflect(rows.rightCols(count), reflectors_.topRightCorner(count, count), taus_.data(), adjoint);
}

Eigenpairs eigh(const View& matrix, Index count) {
  const Index size = matrix.rows();
  require(matrix.cols() == size && count >= 0, "an eigenproblem needs a square matrix");
  if (size == 0) return {};
  if (!matrix.allFinite()) throw std::overflow_error("a projected matrix has overflowed");
  const double largest = matrix.cwiseAbs().maxCoeff();
  const double scale = largest > 0 ? std::ldexp(1.0, std::ilogb(largest)) : 1;
  Tridiagonal form(matrix * (1 / scale));
  const Rotations log = diagonalise(form.diagonal, form.off_diagonal);
  std::vector<Index> order(size);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](Index i, Index j) { return form.diagonal[i] < form.diagonal[j]; });
  order.resize(std::min(count, size));
  Matrix rows(length(order), size);
  parallel_for((rows.rows() + kStrip - 1) / kStrip, flops(rows.rows(), size, size), [&](Index s) {
    const Index first = s * kStrip;
    replay(log, &order[first], rows.middleRows(first, std::min(kStrip, rows.rows() - first)));
  });
  form.rotate(rows, false);
  return {scale * form.diagonal(order), rows.transpose()};
}

Eigenpairs eigh(const View& matrix, const View& metric) {
  require(metric.rows() == metric.cols(), "a metric must be square");
  // Unit diagonal first, so that a short direction is not mistaken for a dependent one.
  const RealVector lengths = metric.diagonal().real().cwiseMax(0).cwiseSqrt();
  const RealVector scales = (lengths.array() > 0).select(lengths.cwiseInverse(), 0);
  const Matrix basis =
      scales.asDiagonal() * whiten(scales.asDiagonal() * metric * scales.asDiagonal(), 1e-7);
  Eigenpairs pairs = eigh(adjoint_product(basis, product(matrix, basis)));
  pairs.vectors = product(basis, pairs.vectors);
  return pairs;
}

Matrix whiten(const View& gram, double relative, double absolute, Index most) {
  const Eigenpairs pairs = eigh(-gram, most);
  const RealVector lengths = (-pairs.values).cwiseMax(0).cwiseSqrt();
  Index kept = 0;
  while (kept < lengths.size() && lengths[kept] > std::max(absolute, relative * lengths[0])) ++kept;
  return pairs.vectors.leftCols(kept) * lengths.head(kept).cwiseInverse().asDiagonal();
}

}  // namespace kroneig::KRONEIG_FIELD
