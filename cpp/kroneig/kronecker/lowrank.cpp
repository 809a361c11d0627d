#include "kroneig/kronecker/lowrank.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"
#include "kroneig/dense/svd.hpp"

namespace kroneig::KRONEIG_FIELD {

Shape BlockView::dims() const {
  Shape out;
  for (const View& factor : factors) out.push_back(factor.rows());
  return out;
}

Shape BlockView::ranks() const {
  Shape out;
  for (const View& factor : factors) out.push_back(factor.cols());
  return out;
}

Matrix coordinates_in(const PerAxis<View>& bases, const BlockView& block) {
  require(bases.size() == block.factors.size(), "the blocks differ in their number of axes");
  PerAxis<Matrix> overlaps(bases.size());
  parallel_for(length(bases), flops(block.factors[0].size(), bases[0].cols(), 1), [&](Index axis) {
    overlaps[axis] = adjoint_product(bases[axis], block.factors[axis]);
  });
  return transform(block.cores, overlaps);
}

Matrix inner(const BlockView& left, const BlockView& right) {
  return product_adjoint(left.cores, coordinates_in(left.factors, right)).conjugate();
}

Expansion::Expansion(Shape dims, Index size)
    : dims_(std::move(dims)),
      size_(size),
      panels_(dims_.size()),
      widths_(dims_.size()),
      filled_(dims_.size()) {}

void Expansion::Panel::fill(Index begin, Span out) const {
  if (factor) return factor->apply_rows(*columns, begin, out);
  copy(out, columns->middleRows(begin, out.rows()));
}

Index Expansion::add_panel(Index axis, Matrix panel) {
  return add_panel(axis, nullptr, std::make_shared<Matrix>(std::move(panel)));
}

Index Expansion::add_panel(Index axis, Factor::Pointer factor,
                           std::shared_ptr<const Matrix> columns) {
  require(is_identity(*columns) || columns->rows() == dims_[axis],
          "the blocks of a sum differ in their dims");
  if (is_identity(*columns)) ++filled_[axis];
  widths_[axis] += columns->cols();
  panels_[axis].push_back({std::move(factor), std::move(columns)});
  return length(panels_[axis]) - 1;
}

// The panels side by side.
void Expansion::fill_rows(Index axis, Index begin, Span out) const {
  Index first = 0;
  for (const Panel& panel : panels_[axis]) {
    if (panel.cols() > 0) panel.fill(begin, out.middleCols(first, panel.cols()));
    first += panel.cols();
  }
}

void Expansion::add_piece(Shape panels, Cores cores, Vector weights) {
  require(cores->rows() == size_, "the blocks of a sum differ in their number of vectors");
  pieces_.push_back({std::move(panels), std::move(cores), std::move(weights), nullptr});
}

void Expansion::add_piece(Shape panels, LazyCore core) {
  pieces_.push_back({std::move(panels), nullptr, {}, std::move(core)});
}

void Expansion::add(const BlockView& block, Scalar weight) {
  require(block.dims() == dims_, "the blocks of a sum differ in their dims");
  Shape panels;
  for (const View& factor : block.factors) {
    panels.push_back(add_panel(length(panels), copied(factor)));
  }
  add_piece(panels, std::make_shared<Matrix>(copied(block.cores)), Vector::Constant(size_, weight));
}

Expansion::Frame Expansion::frame(bool keep_q) const {
  const Index axes = length(dims_);
  Frame out{PerAxis<std::optional<TallQR>>(axes), MatrixLists(axes), Shape(axes)};
  parallel_for(axes, flops(dims_[0], widths_[0], widths_[0]), [&](Index axis) {
    if (filled_[axis] > 0) {
      for (const auto& [factor, columns] : panels_[axis]) {
        out.panels[axis].push_back(factor ? factor->apply(*columns) : *columns);
      }
      out.shape[axis] = dims_[axis];
    } else if (!panels_[axis].empty()) {
      const auto source = [&](Index begin, Span rows) { fill_rows(axis, begin, rows); };
      const Matrix& r = out.qr[axis].emplace(dims_[axis], widths_[axis], source, keep_q).r();
      Index first = 0;
      for (const Panel& panel : panels_[axis]) {
        out.panels[axis].push_back(copied(r.middleCols(first, panel.cols())));
        first += panel.cols();
      }
      out.shape[axis] = r.rows();
    }
  });
  return out;
}

Matrix Expansion::Component::of(Index vector) const {
  std::vector<Matrix> made;
  std::vector<Summand> summands;
  for (const Piece* piece : pieces) {
    if (piece->lazy) {
      summands.push_back({1, piece->panels, made.emplace_back(piece->lazy(vector)).data(), 0});
    } else {
      summands.push_back(
          {piece->weights[vector], piece->panels, piece->cores->data(), piece->cores->cols()});
    }
  }
  return maps.of_one(summands, vector);
}

Expansion::Component Expansion::all_pieces(const Shape& shape, const MatrixLists& panels) const {
  Component out{{shape, panels}, {}};
  for (const Piece& piece : pieces_) out.pieces.push_back(&piece);
  return out;
}

double Expansion::work(const Shape& shape) const { return flops(size_, volume(shape), widths_[0]); }

Block Expansion::assemble() const {
  if (filled_ != Shape(dims_.size())) return truncate({kEpsilon}).block;
  Block out{{}, Matrix::Zero(size_, volume(widths_))};
  PerAxis<Shape> offsets(dims_.size(), Shape{0});
  for (Index axis = 0; axis < length(dims_); ++axis) {
    fill_rows(axis, 0, out.factors.emplace_back(dims_[axis], widths_[axis]));
    for (const Panel& panel : panels_[axis]) {
      offsets[axis].push_back(offsets[axis].back() + panel.cols());
    }
  }
  for (const Piece& piece : pieces_) {
    Shape corner;
    Shape extents;
    for (Index axis = 0; axis < length(dims_); ++axis) {
      corner.push_back(offsets[axis][piece.panels[axis]]);
      extents.push_back(panels_[axis][piece.panels[axis]].cols());
    }
    for (Index j = 0; j < size_; ++j) {
      add_block(out.cores.row(j).data(), widths_, corner, piece.weights[j],
                piece.cores->row(j).data(), extents);
    }
  }
  return out;
}

Matrix Expansion::gram() const {
  const Frame basis = frame(false);
  const Component whole = all_pieces(basis.shape, basis.panels);
  Matrix cores(size_, volume(basis.shape));
  parallel_for(size_, work(basis.shape),
               [&](Index j) { copy(cores.middleRows(j, 1), whole.of(j)); });
  return product_adjoint(cores, cores).conjugate();
}

Truncated Expansion::truncate(const Truncation& truncation) const {
  const Frame basis = frame(true);
  const Shape& shape = basis.shape;
  const Index axes = length(shape);
  const Component whole = all_pieces(shape, basis.panels);
  Truncated out{{PerAxis<Matrix>(axes), {}}, RealVector(size_)};
  Matrix cores(size_, volume(shape));
  parallel_for(size_, work(shape), [&](Index j) {
    copy(cores.middleRows(j, 1), whole.of(j));
    out.norms[j] = cores.row(j).blueNorm();
    if (truncation.normalise && out.norms[j] > 0) cores.row(j) *= 1 / out.norms[j];
  });
  const double norm = truncation.normalise ? cores.norm() : out.norms.blueNorm();
  const double unit = norm > 0 ? 1 / norm : 1;
  // The errors of the axes are orthogonal, so they share the square of the allowance.
  const double error = std::max(truncation.relative, truncation.absolute * unit) /
                       std::sqrt(static_cast<double>(axes));
  PerAxis<Matrix> adjoints(axes);
  parallel_for(axes, flops(dims_[0] * shape[0] + cores.size(), shape[0], 1), [&](Index axis) {
    const Matrix kept =
        dominant_directions(unit * unfold(cores, shape, axis), error, truncation.max_rank);
    const auto& qr = basis.qr[axis];
    Matrix& factor = out.block.factors[axis];
    factor = qr ? qr->q_times(kept) : kept;
    if (factor.cols() == 0) factor.resize(dims_[axis], 0);  // An empty sum has no rows yet.
    adjoints[axis] = adjoint_of(kept);
  });
  out.block.cores = transform(cores, adjoints);
  return out;
}

}  // namespace kroneig::KRONEIG_FIELD
