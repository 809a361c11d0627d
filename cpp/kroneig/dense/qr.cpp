#include "kroneig/dense/qr.hpp"

#include <algorithm>

#include "kroneig/dense/reflectors.hpp"
#include "kroneig/runtime/blas.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// LAPACK's unblocked QR is fastest on this many columns; wider panels gain from products.
constexpr Index kLeaf = 12;

// Turns the rows of `a` (the columns of the matrix) into reflectors, and fills the triangle r.
void factor_rows(Span a, Scalar* taus, Span r) {
  const Index count = a.rows();
  const Index size = a.cols();
  if (count == 0) return;
  if (count <= kLeaf) {
    std::array<Scalar, kLeaf> work;
    int status = 0;
    blas::routines<Scalar>.geqr2(size, count, a.data(), a.outerStride(), taus, work.data(),
                                 &status);
    for (Index j = 0; j < count; ++j) {
      for (Index i = 0; i <= j; ++i) r(i, j) = a(j, i);
    }
    return spell_out_reflectors(a);
  }
  for (Index first = 0; first < count;) {
    const Index width = std::min(count - first, count > kReflectorBlock ? kReflectorBlock : kLeaf);
    const Index rest = count - first - width;
    auto panel = a.block(first, first, width, size - first);
    factor_rows(panel, taus + first, r.block(first, first, width, width));
    if (rest == 0) return;
    auto trailing = a.block(first + width, first, rest, size - first);
    reflect(trailing, panel, taus + first, true);
    r.block(first, first + width, width, rest) = trailing.leftCols(width).transpose();
    trailing.leftCols(width).setZero();
    first += width;
  }
}

// The rows [begin, begin + size) of the panels, transposed in blocks that stay in cache.
Matrix gather_transposed(const std::vector<View>& panels, Index width, Index begin, Index size) {
  constexpr Index kRows = 32;
  Matrix out(width, size);
  Index column = 0;
  for (const View& panel : panels) {
    for (Index i = 0; i < size; i += kRows) {
      const Index rows = std::min(kRows, size - i);
      out.block(column, i, panel.cols(), rows) = panel.middleRows(begin + i, rows).transpose();
    }
    column += panel.cols();
  }
  return out;
}

}  // namespace

TallQR::TallQR(const std::vector<View>& panels, bool keep_q) : rows_(panels.at(0).rows()) {
  Index width = 0;
  for (const View& panel : panels) width += panel.cols();
  if (rows_ <= width) {
    r_ = gather_transposed(panels, width, 0, rows_).transpose();
    return;
  }
  const Index count = std::max<Index>(1, rows_ / std::max<Index>(480, 10 * width));
  chunks_.resize(count);
  r_.setZero(count * width, width);
  parallel_for(count, flops(rows_, width, width), [&](Index c) {
    Chunk chunk;
    chunk.begin = rows_ * c / count;
    chunk.reflectors =
        gather_transposed(panels, width, chunk.begin, rows_ * (c + 1) / count - chunk.begin);
    chunk.taus.resize(width);
    factor_rows(chunk.reflectors, chunk.taus.data(), r_.middleRows(c * width, width));
    if (keep_q) chunks_[c] = std::move(chunk);
  });
  if (count > 1) {
    above_ = std::make_unique<TallQR>(std::vector<View>{r_}, keep_q);
    r_ = above_->r();
  }
}

Matrix TallQR::q_times(const View& small) const {
  if (chunks_.empty()) return small;
  const Index width = r_.cols();
  const Matrix stacked = above_ ? above_->q_times(small) : Matrix(small);
  Matrix out(rows_, small.cols());
  parallel_for(length(chunks_), flops(rows_, 2 * width, small.cols()), [&](Index c) {
    const Chunk& chunk = chunks_[c];
    Matrix rows = Matrix::Zero(small.cols(), chunk.reflectors.cols());
    rows.leftCols(width) = stacked.middleRows(c * width, width).transpose();
    reflect(rows, chunk.reflectors, chunk.taus.data(), false);
    out.middleRows(chunk.begin, rows.cols()) = rows.transpose();
  });
  return out;
}

}  // namespace kroneig::KRONEIG_FIELD
