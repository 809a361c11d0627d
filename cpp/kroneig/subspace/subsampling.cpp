#include "kroneig/subspace/subsampling.hpp"

#include <cmath>
#include <utility>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

SparseMatrix every_few_points(Index size, Index stride) {
  const Index first = (size - 1) % stride / 2;
  SparseMatrix sampling((size - 1) / stride + 1, size);
  for (Index i = 0; i < sampling.rows(); ++i) {
    sampling.startVec(i);
    sampling.insertBack(i, first + i * stride) = std::sqrt(static_cast<double>(stride));
  }
  sampling.finalize();
  return sampling;
}

bool resolves(const GridSide& side, const View& basis) {
  constexpr double kAliasing = 0.05;  // A cheap first test; the images are compared afterwards.
  if (side.extent < basis.cols()) return false;
  const Matrix sampled = side.sample(basis);
  Matrix gram = adjoint_product(sampled, sampled);
  gram.diagonal().array() -= 1;
  return gram.cwiseAbs().maxCoeff() < kAliasing;
}

// Null if the bases need more points than the stride leaves.
GridTerm::Pointer with_stride(const GridTerm& table, const PerAxis<View>& bases, Index stride) {
  auto coarse = std::make_shared<GridTerm>(GridTerm{{}, table.sides, table.at, table.in_mass});
  Shape places{0};
  for (GridSide& side : coarse->sides) {
    if (side.sampling) return nullptr;
    const SparseMatrix& sampling = side.sampling.emplace(every_few_points(side.extent, stride));
    const Index size = std::exchange(side.extent, sampling.rows());
    if (!resolves(side, bases[side.axis])) return nullptr;
    for (const Index place : std::exchange(places, {})) {
      for (Index i = 0; i < side.extent; ++i) {
        places.push_back(place * size + sampling.innerIndexPtr()[i]);
      }
    }
  }
  coarse->values.resize(length(places));
  for (Index i = 0; i < length(places); ++i) coarse->values[i] = table.values[places[i]];
  return coarse;
}

}  // namespace

SubsampledGrid::SubsampledGrid(const GridTerm::Pointer& table, const PerAxis<View>& bases,
                               const PerAxis<Matrix>& projections, Matrix vectors)
    : grid_(ProjectedGrid::galerkin(table, bases, projections)), vectors_(std::move(vectors)) {
  constexpr double kRelativeError = 1e-2;  // A step of growth gains no more than this anyway.
  // Each takes twice the points of the one before, on two axes.
  constexpr std::array<Index, 9> kStrides{32, 22, 16, 11, 8, 6, 4, 3, 2};
  if (vectors_.rows() == 0) return;
  if (table->is_interpolated()) {
    defects_[1] = correction(grid_.apply(vectors_) - grid_.adjoint().apply(vectors_));
    return;
  }
  const View last = vectors_.bottomRows(1);
  Matrix exact;
  for (const Index stride : kStrides) {
    const GridTerm::Pointer coarse = with_stride(*table, bases, stride);
    if (!coarse) continue;
    ProjectedGrid subsampled = ProjectedGrid::galerkin(coarse, bases, projections);
    if (exact.size() == 0) exact = grid_.apply(last);
    // A constant in the table would make any error look small.
    const double size = (exact - product(product_adjoint(exact, last), last)).norm();
    if (!((subsampled.apply(last) - exact).norm() <= kRelativeError * size)) continue;
    defects_[0] = defects_[1] = correction(grid_.apply(vectors_) - subsampled.apply(vectors_));
    grid_ = std::move(subsampled);
    return;
  }
}

// The two parts of the correction overlap on the vectors themselves, and share that.
Matrix SubsampledGrid::correction(Matrix defects) const {
  add_product(defects, product_adjoint(defects, vectors_), vectors_, -0.5);
  return defects;
}

void SubsampledGrid::add_images(const View& rows, Span out) const {
  out += grid_.apply(rows);
  if (defects_[0].size() > 0) add_product(out, product_adjoint(rows, vectors_), defects_[0]);
  if (defects_[1].size() > 0) add_product(out, product_adjoint(rows, defects_[1]), vectors_);
}

Matrix SubsampledGrid::entries(const std::vector<Shape>& indices,
                               const std::vector<Index>& chosen) const {
  const auto at_chosen = [&](const Matrix& rows) { return chosen_rows(transposed(rows), chosen); };
  Matrix out = grid_.entries(indices);
  if (defects_[0].size() > 0) out += product_adjoint(at_chosen(defects_[0]), at_chosen(vectors_));
  if (defects_[1].size() > 0) out += product_adjoint(at_chosen(vectors_), at_chosen(defects_[1]));
  return out;
}

}  // namespace kroneig::KRONEIG_FIELD
