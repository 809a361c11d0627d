#include "kroneig/kronecker/lowrank.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"
#include "kroneig/dense/qr.hpp"
#include "kroneig/dense/svd.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

Matrix side_by_side(const std::vector<Matrix>& panels, const std::vector<Index>& offsets,
                    Index rows) {
  Matrix out(rows, offsets.back());
  for (Index p = 0; p < length(panels); ++p)
    copy(out.middleCols(offsets[p], panels[p].cols()), panels[p]);
  return out;
}

}  // namespace

Matrix inner(const BlockView& left, const BlockView& right) {
  const Matrix moved = transform(right.cores, adjoint_product(left.factors[0], right.factors[0]),
                                 adjoint_product(left.factors[1], right.factors[1]));
  return product_adjoint(left.cores, moved).conjugate();
}

// An orthonormal basis per axis, and the panels' coordinates in it. Without a QR it is the grid.
struct Expansion::Frame {
  PerAxis<std::optional<TallQR>> qr;
  PerAxis<Matrix> panels;  // The second is transposed.

  Shape shape() const { return {panels[0].rows(), panels[1].cols()}; }
  double work(Index vectors) const { return flops(vectors, panels[0].size(), panels[1].cols()); }
};

Index Expansion::add_panel(Index axis, Matrix panel) {
  require(panel.rows() == dims_[axis], "the blocks of a sum differ in their dims");
  offsets_[axis].push_back(offsets_[axis].back() + panel.cols());
  panels_[axis].push_back(std::move(panel));
  return length(panels_[axis]) - 1;
}

void Expansion::add_piece(Shape panels, Matrix cores) {
  require(cores.rows() == size_, "the blocks of a sum differ in their number of vectors");
  pieces_.push_back({panels, std::move(cores)});
}

void Expansion::add(const BlockView& block, Scalar weight) {
  add_piece({add_panel(0, block.factors[0]), add_panel(1, block.factors[1])}, weight * block.cores);
}

Expansion::Frame Expansion::frame(bool keep_q) const {
  Frame out;
  parallel_for(2, flops(dims_[0], offsets_[0].back(), offsets_[0].back()), [&](Index axis) {
    const auto& panels = panels_[axis];
    if (grid_parts_.empty() && !panels.empty()) {
      const auto& qr =
          out.qr[axis].emplace(std::vector<View>(panels.begin(), panels.end()), keep_q);
      out.panels[axis] = qr.r();
    } else {
      out.panels[axis] =
          side_by_side(panels, offsets_[axis], grid_parts_.empty() ? 0 : dims_[axis]);
    }
  });
  out.panels[1] = transposed(out.panels[1]);
  return out;
}

Matrix Expansion::coordinates(const Frame& frame, Index vector) const {
  Matrix half = Matrix::Zero(frame.shape()[0], offsets_[1].back());
  for (const auto& [panel, cores] : pieces_) {
    const Shape ranks{panels_[0][panel[0]].cols(), panels_[1][panel[1]].cols()};
    add_product(half.middleCols(offsets_[1][panel[1]], ranks[1]),
                frame.panels[0].middleCols(offsets_[0][panel[0]], ranks[0]),
                slice(cores, vector, ranks));
  }
  Matrix out = product(half, frame.panels[1]);
  for (const GridPart& part : grid_parts_) part(vector, out);
  return out;
}

Block Expansion::assemble() const {
  if (!grid_parts_.empty()) return truncate({kEpsilon}).block;
  const Shape ranks{offsets_[0].back(), offsets_[1].back()};
  Block out{{side_by_side(panels_[0], offsets_[0], dims_[0]),
             side_by_side(panels_[1], offsets_[1], dims_[1])},
            Matrix::Zero(size_, ranks[0] * ranks[1])};
  for (const auto& [panel, cores] : pieces_) {
    const Shape own{panels_[0][panel[0]].cols(), panels_[1][panel[1]].cols()};
    for (Index j = 0; j < size_; ++j) {
      mutable_slice(out.cores, j, ranks)
          .block(offsets_[0][panel[0]], offsets_[1][panel[1]], own[0], own[1]) +=
          slice(cores, j, own);
    }
  }
  return out;
}

RealVector Expansion::norms() const {
  const Frame basis = frame(false);
  RealVector out(size_);
  parallel_for(size_, basis.work(size_), [&](Index j) { out[j] = coordinates(basis, j).norm(); });
  return out;
}

Truncated Expansion::truncate(const Truncation& truncation) const {
  const Frame basis = frame(true);
  const Shape shape = basis.shape();
  Truncated out{{}, RealVector(size_)};
  Matrix cores(size_, shape[0] * shape[1]);
  parallel_for(size_, basis.work(size_), [&](Index j) {
    copy(mutable_slice(cores, j, shape), coordinates(basis, j));
    out.norms[j] = cores.row(j).blueNorm();
    if (truncation.normalise && out.norms[j] > 0) cores.row(j) *= 1 / out.norms[j];
  });
  const double norm = truncation.normalise ? cores.norm() : out.norms.blueNorm();
  const double unit = norm > 0 ? 1 / norm : 1;
  // The errors of the two axes are orthogonal, so each may use 1/sqrt(2) of the allowance.
  const double error = std::max(truncation.relative, truncation.absolute * unit) / std::sqrt(2.0);
  PerAxis<Matrix> kept;
  parallel_for(2, flops(dims_[0] + size_ * shape[1], shape[0], shape[0]), [&](Index axis) {
    kept[axis] = dominant_directions(unit * unfold(cores, shape, axis), error, truncation.max_rank);
    const auto& qr = basis.qr[axis];
    Matrix& factor = out.block.factors[axis];
    factor = qr ? qr->q_times(kept[axis]) : kept[axis];
    if (factor.cols() == 0) factor.resize(dims_[axis], 0);  // An empty sum has no rows yet.
  });
  out.block.cores = transform(cores, kept[0].adjoint(), kept[1].adjoint());
  return out;
}

}  // namespace kroneig::KRONEIG_FIELD
