#include "kroneig/dense/qr.hpp"

#include <algorithm>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/reflectors.hpp"
#include "kroneig/runtime/blas.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// LAPACK's unblocked QR is fastest on this many columns; wider panels gain from products.
constexpr Index kLeaf = 12;
// A narrow chunk of this many rows stays in cache.
constexpr Index kChunkRows = 480;
// Chunks are this many times taller than wide, so that their triangles add a tenth to the work.
constexpr Index kChunkAspect = 10;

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
    copy_transposed(r.block(first, first + width, width, rest), trailing.leftCols(width));
    trailing.leftCols(width).setZero();
    first += width;
  }
}

// The rows [begin, begin + size) of the panels, transposed.
Matrix gather_transposed(const std::vector<View>& panels, Index width, Index begin, Index size) {
  Matrix out(width, size);
  Index column = 0;
  for (const View& panel : panels) {
    copy_transposed(out.middleRows(column, panel.cols()), panel.middleRows(begin, size));
    column += panel.cols();
  }
  return out;
}

}  // namespace

TallQR::TallQR(const std::vector<View>& panels, bool keep_q) : rows_(panels.at(0).rows()) {
  Index width = 0;
  for (const View& panel : panels) width += panel.cols();
  if (rows_ <= width) {
    r_ = transposed(gather_transposed(panels, width, 0, rows_));
    return;
  }
  const Index count = std::max<Index>(1, rows_ / std::max(kChunkRows, kChunkAspect * width));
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
    copy_transposed(rows.leftCols(width), stacked.middleRows(c * width, width));
    reflect(rows, chunk.reflectors, chunk.taus.data(), false);
    copy_transposed(out.middleRows(chunk.begin, rows.cols()), rows);
  });
  return out;
}

}  // namespace kroneig::KRONEIG_FIELD
