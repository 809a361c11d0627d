#include "kroneig/kronecker/grid_term.hpp"

#include <algorithm>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

RealVector outer_product(const RealVector& left, const RealVector& right) {
  RealVector out(left.size() * right.size());
  for (Index i = 0; i < left.size(); ++i) {
    out.segment(i * right.size(), right.size()) = left[i] * right;
  }
  return out;
}

// Along an axis on which the values have stride 0, they repeat.
void multiply_from(Index axis, Scalar*& tensor, const Shape& shape, const double* values,
                   const Shape& strides) {
  const Index size = shape[axis];
  if (axis + 1 < length(shape)) {
    for (Index i = 0; i < size; ++i) {
      multiply_from(axis + 1, tensor, shape, values + i * strides[axis], strides);
    }
    return;
  }
  if (strides[axis] == 0) {
    Vector::Map(tensor, size) *= *values;
  } else {
    Vector::Map(tensor, size).array() *= RealVector::Map(values, size).array();
  }
  tensor += size;
}

}  // namespace

Matrix as_row(const RealVector& values) {
  Matrix row(1, values.size());
  std::copy_n(values.data(), values.size(), row.data());
  return row;
}

Index GridSide::samples() const { return is_identity(fibres) ? extent : fibres.rows(); }

Matrix GridSide::sample(const View& x) const {
  if (!sampling) return copied(x);
  Matrix out(sampling->rows(), x.cols());
  apply_sparse(*sampling, x, 0, out);
  return out;
}

Matrix GridSide::at_points(const View& x) const {
  return points.empty() ? sample(x) : chosen_rows(sample(x), points);
}

Matrix GridSide::as_tests(const View& x) const {
  return points.empty() ? adjoint_of(sample(x)) : adjoint_product(sample(x), lift);
}

Matrix GridSide::gather(const View& x) const {
  Matrix lifted = points.empty() ? copied(x) : product(lift, x);
  if (!sampling) return lifted;
  Matrix out(sampling->cols(), x.cols());
  apply_sparse(SparseMatrix(sampling->adjoint()), lifted, 0, out);
  return out;
}

Factor::Pointer GridSide::as_factor(const RealVector& profile) const {
  Factor::Pointer diagonal = Factor::diagonal(profile.cast<Scalar>());
  if (!sampling) return diagonal;
  const SparseMatrix& e = *sampling;
  return Factor::sparse(SparseMatrix(e.adjoint()) * SparseMatrix(diagonal->to_sparse() * e));
}

const GridSide* GridTerm::side_of(Index axis) const {
  for (const GridSide& side : sides) {
    if (side.axis == axis) return &side;
  }
  return nullptr;
}

Shape GridTerm::extents() const {
  Shape out(at.size(), 1);
  for (const GridSide& side : sides) out[side.axis] = side.extent;
  return out;
}

void GridTerm::check(const Shape& dims) const {
  require(!sides.empty() && at.size() == dims.size(), "a grid term has other dims");
  Index last = -1;
  double entries = 1;
  for (const GridSide& side : sides) {
    require(last < side.axis && side.axis < length(dims) && at[side.axis] == 0,
            "the axes of a grid term must ascend");
    require(side.extent > 0 && side.fibres.cols() == (is_tucker() ? side.extent : 0) &&
                (!side.sampling || side.sampling->rows() == side.samples()),
            "the sampling or the fibres do not match the values of a grid term");
    require((side.sampling ? side.sampling->cols() : side.samples()) == dims[side.axis],
            "a grid term has other dims");
    last = side.axis;
    entries *= static_cast<double>(side.extent);
  }
  require(entries == static_cast<double>(values.size()), "a grid term lacks values");
}

double GridTerm::norm() const {
  RealVector largest = RealVector::Ones(1);
  double samples_per_point = 1;
  for (const GridSide& side : sides) {
    if (side.sampling) {
      samples_per_point *=
          static_cast<double>(side.samples()) / static_cast<double>(side.sampling->cols());
    }
    if (!is_tucker()) continue;
    RealVector own(side.extent);
    for (Index j = 0; j < own.size(); ++j) own[j] = side.fibres.col(j).cwiseAbs().maxCoeff();
    largest = outer_product(largest, own);
  }
  return samples_per_point *
         (is_tucker() ? largest.dot(values.cwiseAbs()) : values.cwiseAbs().maxCoeff());
}

void GridTerm::multiply(Scalar* tensor, const Shape& shape, Index first) const {
  const Shape own = extents();
  Shape strides(own.size());
  for (const GridSide& side : sides) strides[side.axis] = volume(own, side.axis + 1);
  multiply_from(0, tensor, shape, values.data() + first * strides[sides[0].axis], strides);
}

RealVector GridTerm::mean(const GridSide& side, const PerAxis<RealVector>& densities) const {
  Pair<RealVector> weights{RealVector::Ones(1), RealVector::Ones(1)};  // Before it, and after.
  for (const GridSide& other : sides) {
    if (&other == &side) continue;
    RealVector density = densities[other.axis];
    if (is_tucker()) density = product(as_row(density), other.fibres).row(0).real();
    RealVector& so_far = weights[other.axis > side.axis ? 1 : 0];
    so_far = outer_product(so_far, density);
  }
  const auto& [before, after] = weights;
  RealVector out = RealVector::Zero(side.extent);
  for (Index b = 0; b < before.size(); ++b) {
    const double* slab = values.data() + b * side.extent * after.size();
    if (after.size() == 1) {
      out += before[b] * after[0] * RealVector::Map(slab, side.extent);
      continue;
    }
    for (Index i = 0; i < side.extent; ++i) {
      out[i] += before[b] * RealVector::Map(slab + i * after.size(), after.size()).dot(after);
    }
  }
  if (is_tucker()) out = product_adjoint(as_row(out), side.fibres).row(0).real();
  return out;
}

RealVector GridTerm::evaluated(const std::vector<GridSide>& chosen) const {
  PerAxis<Matrix> rows;
  for (Index s = 0; s < length(sides); ++s) {
    const Matrix& fibres = sides[s].fibres;
    rows.push_back(chosen.empty() ? fibres : chosen_rows(fibres, chosen[s].points));
  }
  return transform(as_row(values), rows).row(0).real();
}

}  // namespace kroneig::KRONEIG_FIELD
