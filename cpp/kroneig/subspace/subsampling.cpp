#include "kroneig/subspace/subsampling.hpp"

#include <cmath>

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

bool resolves(const GridTerm& term, const PerAxis<View>& bases) {
  constexpr double kAliasing = 0.05;  // A cheap first test; the images are compared afterwards.
  for (Index axis = 0; axis < 2; ++axis) {
    const Matrix sampled = term.sample(axis, bases[axis]);
    if (sampled.rows() < sampled.cols()) return false;
    Matrix gram = adjoint_product(sampled, sampled);
    gram.diagonal().array() -= 1;
    if (!(gram.cwiseAbs().maxCoeff() < kAliasing)) return false;
  }
  return true;
}

// Null if the bases need more points than the stride leaves.
std::shared_ptr<GridTerm> with_stride(const GridTerm& term, const PerAxis<View>& bases,
                                      Index stride) {
  auto coarse = std::make_shared<GridTerm>();
  const auto& [x, y] = coarse->sampling.emplace(PerAxis<SparseMatrix>{
      every_few_points(term.values.rows(), stride), every_few_points(term.values.cols(), stride)});
  if (!resolves(*coarse, bases)) return nullptr;
  coarse->values.resize(x.rows(), y.rows());
  for (Index i = 0; i < x.rows(); ++i) {
    for (Index j = 0; j < y.rows(); ++j) {
      coarse->values(i, j) = term.values(x.innerIndexPtr()[i], y.innerIndexPtr()[j]);
    }
  }
  return coarse;
}

}  // namespace

SubsampledGrid::SubsampledGrid(const GridTerm& term, const PerAxis<View>& bases, Matrix vectors)
    : shape_{bases[0].cols(), bases[1].cols()}, grid_(term, bases) {
  constexpr double kRelativeError = 1e-2;  // A step of growth gains no more than this anyway.
  // Each takes twice the points of the one before.
  constexpr std::array<Index, 9> kStrides{32, 22, 16, 11, 8, 6, 4, 3, 2};
  if (term.sampling || vectors.rows() == 0) return;
  Matrix exact;
  for (const Index stride : kStrides) {
    std::shared_ptr<GridTerm> coarse = with_stride(term, bases, stride);
    if (!coarse) continue;
    const ProjectedGrid subsampled(*coarse, bases);
    if (exact.size() == 0) exact = images(grid_, vectors.bottomRows(1));
    // A constant in the table would make any error look small.
    const auto last = vectors.bottomRows(1);
    const double size = (exact - product(product_adjoint(exact, last), last)).norm();
    if (!((images(subsampled, last) - exact).norm() <= kRelativeError * size)) continue;
    defects_ = images(grid_, vectors) - images(subsampled, vectors);
    add_product(defects_, product_adjoint(defects_, vectors), vectors, -0.5);
    vectors_.swap(vectors);
    coarse_.swap(coarse);
    grid_ = subsampled;
    return;
  }
}

Matrix SubsampledGrid::images(const ProjectedGrid& grid, const View& rows) const {
  Matrix out = Matrix::Zero(rows.rows(), rows.cols());
  parallel_for(rows.rows(), grid.work(rows.rows()), [&](Index j) {
    grid.add_image(slice(rows, j, shape_), mutable_slice(out, j, shape_));
  });
  return out;
}

void SubsampledGrid::add_images(const View& rows, Span out) const {
  out += images(grid_, rows);
  if (!coarse_) return;
  add_product(out, product_adjoint(rows, vectors_), defects_);
  add_product(out, product_adjoint(rows, defects_), vectors_);
}

Matrix SubsampledGrid::entries(const Eigen::Matrix<Index, Eigen::Dynamic, 1>& chosen) const {
  Matrix out = grid_.entries(chosen);
  if (!coarse_) return out;
  const Matrix half = adjoint_product(vectors_(Eigen::all, chosen), defects_(Eigen::all, chosen));
  return out + half.conjugate() + half.transpose();
}

}  // namespace kroneig::KRONEIG_FIELD
