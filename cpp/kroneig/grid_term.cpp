#include "kroneig/grid_term.hpp"

#include <algorithm>

#include "kroneig/products.hpp"

namespace kroneig::KRONEIG_FIELD {

Shape GridTerm::dims() const {
  if (!sampling) return {values.rows(), values.cols()};
  require((*sampling)[0].rows() == values.rows() && (*sampling)[1].rows() == values.cols(),
          "the sampling does not match the values of a grid term");
  return {(*sampling)[0].cols(), (*sampling)[1].cols()};
}

double GridTerm::norm() const {
  const Shape shape = dims();
  const double samples_per_point =
      static_cast<double>(values.size()) / static_cast<double>(shape[0] * shape[1]);
  return values.size() > 0 ? samples_per_point * values.cwiseAbs().maxCoeff() : 0;
}

Matrix GridTerm::sample(Index axis, const View& x) const {
  return sampling ? Matrix((*sampling)[axis] * x) : Matrix(x);
}

void GridTerm::add_image(const View& grid, Span image) const {
  if (!sampling) {
    image.array() += values.array() * grid.array();
    return;
  }
  Matrix work = sample(0, sample(1, grid.transpose()).transpose());
  work.array() *= values.array();
  for (const SparseMatrix& e : *sampling) {
    work = Matrix(SparseMatrix(e.adjoint()) * View(work)).transpose();
  }
  image += work;
}

RealVector GridTerm::mean(Index axis, const RealVector& density) const {
  return axis == 0 ? RealVector(values * density) : RealVector(values.transpose() * density);
}

Factor::Pointer GridTerm::as_factor(Index axis, const RealVector& profile) const {
  Factor::Pointer diagonal = Factor::diagonal(profile.cast<Scalar>());
  if (!sampling) return diagonal;
  const SparseMatrix& e = (*sampling)[axis];
  return Factor::sparse(SparseMatrix(e.adjoint()) * SparseMatrix(diagonal->to_sparse() * e));
}

ProjectedGrid::ProjectedGrid(const GridTerm& term, const PerAxis<View>& bases)
    : values_(&term.values),
      left_(term.sample(0, bases[0])),
      right_(term.sample(1, bases[1]).transpose()) {}

void ProjectedGrid::add_image(const View& core, Span image, double weight) const {
  constexpr Index kStripRows = 48;
  Matrix half = product(left_, core);
  for (Index begin = 0; begin < half.rows(); begin += kStripRows) {
    auto rows = half.middleRows(begin, std::min(kStripRows, half.rows() - begin));
    Matrix strip = product(rows, right_);
    strip.array() *= values_->middleRows(begin, rows.rows()).array();
    rows = weight * product_adjoint(strip, right_);
  }
  add_adjoint_product(image, left_, half);
}

RealMatrix ProjectedGrid::diagonal() const {
  const Matrix half =
      product(values_->cast<Scalar>(), right_.transpose().cwiseAbs2().cast<Scalar>());
  return adjoint_product(left_.cwiseAbs2().cast<Scalar>(), half).real();
}

}  // namespace kroneig::KRONEIG_FIELD
