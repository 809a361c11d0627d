#include "kroneig/kronecker/grid_term.hpp"

#include <algorithm>
#include <map>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"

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
  if (!sampling) return copied(x);
  Matrix out((*sampling)[axis].rows(), x.cols());
  apply_sparse((*sampling)[axis], x, 0, out);
  return out;
}

Matrix GridTerm::gather(Index axis, const View& x) const {
  if (!sampling) return copied(x);
  Matrix out((*sampling)[axis].cols(), x.cols());
  apply_sparse(SparseMatrix((*sampling)[axis].adjoint()), x, 0, out);
  return out;
}

void GridTerm::add_image(const View& grid, Span image) const {
  if (!sampling) {
    image.array() += values.array() * grid.array();
    return;
  }
  Matrix work = sample(0, transposed(sample(1, transposed(grid))));
  work.array() *= values.array();
  image += gather(0, transposed(gather(1, transposed(work))));
}

RealVector GridTerm::mean(Index axis, const RealVector& density) const {
  RealVector out = RealVector::Zero(axis == 0 ? values.rows() : values.cols());
  for (Index i = 0; i < values.rows(); ++i) {
    const auto row = RealVector::Map(values.data() + i * values.cols(), values.cols());
    if (axis == 0) {
      out[i] = row.dot(density);
    } else {
      out += density[i] * row;
    }
  }
  return out;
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
      right_(transposed(term.sample(1, bases[1]))) {}

// Calls visit(first row, strip) on the vector times the values, a few rows at a time.
template <class Visit>
void ProjectedGrid::for_strips(const View& core, const Visit& visit) const {
  constexpr Index kStripRows = 24;  // Whole tiles, and in cache for a few thousand columns.
  const Matrix half = product(left_, core);
  Matrix storage(kStripRows, right_.cols());
  for (Index begin = 0; begin < half.rows(); begin += kStripRows) {
    auto strip = storage.topRows(std::min(kStripRows, half.rows() - begin));
    set_product(strip, half.middleRows(begin, strip.rows()), right_);
    strip.array() *= values_->middleRows(begin, strip.rows()).array();
    visit(begin, View(strip));
  }
}

void ProjectedGrid::add_image(const View& core, Span image, double weight) const {
  add_adjoint_product(image, left_, weight * half_image(core, 0, transposed(right_)));
}

Matrix ProjectedGrid::half_image(const View& core, Index axis, const View& tests) const {
  const Matrix conjugated = tests.conjugate();
  Matrix out = axis == 0 ? Matrix::Zero(values_->rows(), tests.cols())
                         : Matrix::Zero(tests.cols(), values_->cols());
  for_strips(core, [&](Index begin, const View& strip) {
    if (axis == 0) {
      add_product(out.middleRows(begin, strip.rows()), strip, conjugated);
    } else {
      add_adjoint_product(out, tests.middleRows(begin, strip.rows()), strip);
    }
  });
  if (axis == 1) return transposed(out);
  return out;
}

// Coordinates that share their second index share a product with the table.
Matrix ProjectedGrid::entries(const Eigen::Matrix<Index, Eigen::Dynamic, 1>& chosen) const {
  const Index rank = right_.rows();
  std::map<Index, std::vector<Index>> groups;
  for (Index p = 0; p < chosen.size(); ++p) groups[chosen[p] % rank].push_back(p);
  const Matrix left = left_(Eigen::all, Eigen::Matrix<Index, Eigen::Dynamic, 1>(chosen / rank));
  const Matrix& table = values_->cast<Scalar>();
  Matrix out(chosen.size(), chosen.size());
  for (const auto& [b, members] : groups) {
    Matrix pairs(right_.cols(), length(groups));
    Index g = 0;
    for (const auto& other : groups) {
      pairs.col(g++) = right_.row(b).conjugate().cwiseProduct(right_.row(other.first));
    }
    const Matrix profiles = product(table, pairs);
    Matrix weighted = left;
    g = 0;
    for (const auto& other : groups) {
      for (const Index p : other.second) weighted.col(p).array() *= profiles.col(g).array();
      ++g;
    }
    out(members, Eigen::all) = adjoint_product(left(Eigen::all, members), weighted);
  }
  return out;
}

RealMatrix ProjectedGrid::diagonal() const {
  const Matrix half =
      product(values_->cast<Scalar>(), transposed(right_).cwiseAbs2().cast<Scalar>());
  return adjoint_product(left_.cwiseAbs2().cast<Scalar>(), half).real();
}

}  // namespace kroneig::KRONEIG_FIELD
