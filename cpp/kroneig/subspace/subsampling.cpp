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
    images_ = grid_.apply(vectors_);
    return;
  }
  const View last = vectors_.bottomRows(1);
  Matrix exact;
  for (const Index stride : kStrides) {
    const GridTerm::Pointer coarse = with_stride(*table, bases, stride);
    if (!coarse) continue;
    ProjectedGrid subsampled = ProjectedGrid::galerkin(coarse, bases, projections);
    if (exact.size() == 0) exact = grid_.apply(vectors_);
    const Matrix image = copied(exact.bottomRows(1));
    // A constant in the table would make any error look small.
    const double size = (image - product(product_adjoint(image, last), last)).norm();
    if (!((subsampled.apply(last) - image).norm() <= kRelativeError * size)) continue;
    defects_ = exact - subsampled.apply(vectors_);
    add_product(defects_, product_adjoint(defects_, vectors_), vectors_, -0.5);
    grid_ = std::move(subsampled);
    return;
  }
}

void SubsampledGrid::add_images(const View& rows, Span out) const {
  if (images_.size() > 0) return add_interpolated_images(rows, out);
  out += grid_.apply(rows);
  if (defects_.size() == 0) return;
  add_product(out, product_adjoint(rows, vectors_), defects_);
  add_product(out, product_adjoint(rows, defects_), vectors_);
}

// The known images give all entries that involve the vectors, in the rows as in the columns.
void SubsampledGrid::add_interpolated_images(const View& rows, Span out) const {
  constexpr double kWithinSpan = 1e-13;  // Rows that lack only this much need no further image.
  const Matrix shares = product_adjoint(rows, vectors_);
  add_product(out, shares, images_);
  Matrix rest = copied(rows);
  add_product(rest, shares, vectors_, -1);
  std::vector<Index> outside;
  for (Index j = 0; j < rows.rows(); ++j) {
    if (rest.row(j).norm() > kWithinSpan * rows.row(j).norm()) outside.push_back(j);
  }
  rest = chosen_rows(rest, outside);
  Matrix images = grid_.apply(rest);
  Matrix errors = product_adjoint(rest, images_);
  errors -= product_adjoint(images, vectors_);
  add_product(images, errors, vectors_);
  for (Index j = 0; j < length(outside); ++j) out.row(outside[j]) += images.row(j);
}

Matrix SubsampledGrid::entries(const std::vector<Shape>& indices,
                               const std::vector<Index>& chosen) const {
  Matrix out = grid_.entries(indices);
  if (defects_.size() == 0) return out;
  const Matrix half = product_adjoint(chosen_rows(transposed(defects_), chosen),
                                      chosen_rows(transposed(vectors_), chosen));
  out += half;
  out += adjoint_of(half);
  return out;
}

}  // namespace kroneig::KRONEIG_FIELD
