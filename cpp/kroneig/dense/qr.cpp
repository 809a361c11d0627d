#include "kroneig/dense/qr.hpp"

#include <algorithm>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/householder.hpp"
#include "kroneig/dense/products.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// A narrow chunk of this many rows stays in cache.
constexpr Index kChunkRows = 480;
// Chunks are this many times taller than wide, so that their triangles add a tenth to the work.
constexpr Index kChunkAspect = 10;

void factor_panel(Span a, Span t, Span r) {
  const auto strided = [](Span x) {
    return householder::Strided{reinterpret_cast<double*>(x.data()), x.outerStride()};
  };
  Matrix work(a.rows() + 1, householder::kColumns);
  householder::factor(
      {strided(a), strided(t), strided(r), a.rows(), a.cols(), strided(work).data, kComplex});
}

// Elmroth and Gustavson's recursion: a = (I - V T V^H) R, and V replaces a. The triangles start
// as zero, and t is left incomplete unless it is needed.
void factor_columns(Span a, Span t, Span r, bool needs_t) {
  constexpr Index kPanel = householder::kColumns;
  if (a.cols() <= kPanel) return factor_panel(a, t, r);
  const Index left = (a.cols() + kPanel) / (2 * kPanel) * kPanel;
  const Index right = a.cols() - left;
  const Span t_left = t.topLeftCorner(left, left);
  const Span t_right = t.bottomRightCorner(right, right);
  const Span v = a.leftCols(left);
  Span rest = a.rightCols(right);
  factor_columns(v, t_left, r.topLeftCorner(left, left), true);
  add_product(rest, v, adjoint_product(t_left, adjoint_product(v, rest)), -1);
  copy(r.topRightCorner(left, right), rest.topRows(left));
  rest.topRows(left).setZero();
  const Span below = rest.bottomRows(a.rows() - left);
  factor_columns(below, t_right, r.bottomRightCorner(right, right), needs_t);
  if (!needs_t) return;
  const Matrix overlaps = adjoint_product(v.bottomRows(below.rows()), below);
  set_product(t.topRightCorner(left, right), product(t_left, overlaps), t_right, -1);
}

Index width_of(const std::vector<View>& panels) {
  Index width = 0;
  for (const View& panel : panels) width += panel.cols();
  return width;
}

}  // namespace

TallQR::TallQR(const std::vector<View>& panels, bool keep_q)
    : TallQR(
          panels.at(0).rows(), width_of(panels),
          [&](Index begin, Span out) {
            Index column = 0;
            for (const View& panel : panels) {
              copy(out.middleCols(column, panel.cols()), panel.middleRows(begin, out.rows()));
              column += panel.cols();
            }
          },
          keep_q) {}

TallQR::TallQR(Index rows, Index width, const Source& source, bool keep_q) : rows_(rows) {
  if (rows <= width) {
    r_.resize(rows, width);
    source(0, r_);
    return;
  }
  const Index count = std::max<Index>(1, rows / std::max(kChunkRows, kChunkAspect * width));
  chunks_.resize(count);
  r_.setZero(count * width, width);
  parallel_for(count, flops(rows, width, width), [&](Index c) {
    const Index begin = rows * c / count;
    Chunk chunk{begin, Matrix(rows * (c + 1) / count - begin, width), Matrix::Zero(width, width)};
    source(begin, chunk.v);
    if (width > 0) factor_columns(chunk.v, chunk.t, r_.middleRows(c * width, width), keep_q);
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
  parallel_for(length(chunks_), flops(rows_, width, small.cols()), [&](Index c) {
    const auto& [begin, v, t] = chunks_[c];
    const View top = stacked.middleRows(c * width, width);
    set_product(out.middleRows(begin, v.rows()), v,
                product(t, adjoint_product(v.topRows(width), top)), -1);
    out.middleRows(begin, width) += top;
  });
  return out;
}

}  // namespace kroneig::KRONEIG_FIELD
