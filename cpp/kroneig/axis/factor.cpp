#include "kroneig/axis/factor.hpp"

#include <algorithm>
#include <utility>

#include "kroneig/axis/bands.hpp"
#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// A sweep costs the square of the width, so wider bands are left to the sparse solver.
constexpr Index kWidestBand = 32;
// Up to this width even a band of zeros is cheaper than indices.
constexpr Index kNarrowBand = 4;
// In between, a band may be this many times wider than the entries of a row are many.
constexpr Index kBandPerEntry = 4;
// A row this many times larger than the least one counts as a wall.
constexpr double kWallRatio = 1e3;

Index cyclic_offset(Index row, Index column, Index size) {
  const Index ahead = wrap(column - row, size);
  return 2 * ahead <= size ? ahead : ahead - size;
}

// Knuth's two-sum carries each rounding error along, so cancellation loses nothing.
Scalar exact_sum(const Scalar* terms, Index count) {
  Scalar sum = 0;
  Scalar error = 0;
  for (Index i = 0; i < count; ++i) {
    const Scalar next = sum + terms[i];
    const Scalar taken = next - sum;
    error += (sum - (next - taken)) + (terms[i] - taken);
    sum = next;
  }
  return sum + error;
}

template <class Visit>
void for_entries(const SparseMatrix& matrix, const Visit& visit) {
  for (Index i = 0; i < matrix.rows(); ++i) {
    for (SparseMatrix::InnerIterator entry(matrix, i); entry; ++entry) {
      visit(i, entry.col(), entry.value());
    }
  }
}

}  // namespace

void apply_sparse(const SparseMatrix& matrix, const View& x, Index begin, Span out) {
  out.setZero();
  for (Index row = 0; row < out.rows(); ++row) {
    for (SparseMatrix::InnerIterator entry(matrix, begin + row); entry; ++entry) {
      out.row(row) += entry.value() * x.row(entry.col());
    }
  }
}

Factor::Pointer Factor::identity(Index size) {
  require(size > 0 && size < kUnlimited, "a factor needs between 1 and 2^31 rows");
  return std::make_shared<Factor>(Factor(Kind::identity, size));
}

Factor::Pointer Factor::diagonal(const Vector& entries) {
  Factor factor(Kind::banded, entries.size());
  factor.bands_ = entries;
  factor.hermitian_ = entries == entries.conjugate();
  return finish(std::move(factor));
}

Factor::Pointer Factor::sparse(SparseMatrix matrix) {
  const Index size = matrix.rows();
  require(matrix.cols() == size, "a factor must be square");
  Factor factor(Kind::sparse, size);
  Index width = 0;
  for_entries(matrix, [&](Index i, Index j, Scalar value) {
    width = std::max(width, std::abs(cyclic_offset(i, j, size)));
    factor.hermitian_ = factor.hermitian_ && matrix.coeff(j, i) == conj(value);
  });
  if (width > kWidestBand ||
      (width > kNarrowBand && width * size > kBandPerEntry * matrix.nonZeros())) {
    factor.sparse_.swap(matrix);
    return finish(std::move(factor));
  }
  factor.kind_ = Kind::banded;
  Matrix& bands = factor.bands_;
  bands.setZero(size, 2 * width + 1);
  for_entries(matrix, [&](Index i, Index j, Scalar value) {
    bands(i, width + cyclic_offset(i, j, size)) = value;
  });
  for (Index i = 0; i < size; ++i) bands(i, width) = exact_sum(&bands(i, 0), bands.cols());
  return finish(std::move(factor));
}

Factor::Pointer Factor::dense(Matrix matrix) {
  require(matrix.rows() == matrix.cols(), "a factor must be square");
  Factor factor(Kind::dense, matrix.rows());
  factor.hermitian_ = matrix == matrix.adjoint();
  factor.dense_ = std::move(matrix);
  return finish(std::move(factor));
}

Factor::Pointer Factor::combine(const std::vector<Pointer>& parts, const Vector& weights) {
  require(!parts.empty() && length(parts) == weights.size(), "each factor needs one weight");
  Factor sum(Kind::banded, parts[0] ? parts[0]->size_ : 0);
  sum.hermitian_ = weights == weights.conjugate();
  Index width = 0;
  for (const Pointer& part : parts) {
    require(part && part->size_ == sum.size_, "the factors of a sum differ in size");
    sum.kind_ = std::max(sum.kind_, part->kind_);
    sum.hermitian_ = sum.hermitian_ && part->hermitian_;
    width = std::max(width, part->bandwidth());
  }
  if (sum.kind_ == Kind::banded) sum.bands_.setZero(sum.size_, 2 * width + 1);
  if (sum.kind_ == Kind::sparse) sum.sparse_.resize(sum.size_, sum.size_);
  if (sum.kind_ == Kind::dense) sum.dense_.setZero(sum.size_, sum.size_);
  for (Index t = 0; t < weights.size(); ++t) {
    const Factor& part = *parts[t];
    if (sum.kind_ == Kind::dense) {
      sum.dense_ += weights[t] * part.to_dense();
    } else if (sum.kind_ == Kind::sparse) {
      sum.sparse_ += weights[t] * part.to_sparse();
    } else if (part.kind_ == Kind::identity) {
      sum.bands_.col(width).array() += weights[t];
    } else {
      for (Index d = -part.bandwidth(); d <= part.bandwidth(); ++d) {
        sum.bands_.col(width + d) += weights[t] * part.bands_.col(part.bandwidth() + d);
      }
    }
  }
  return finish(std::move(sum));
}

Factor::Pointer Factor::finish(Factor factor) {
  require(factor.size_ > 0, "a factor needs at least one row");
  RealVector sums = RealVector::Zero(factor.size_);
  if (factor.kind_ == Kind::sparse) {
    for_entries(factor.sparse_, [&](Index i, Index, Scalar value) { sums[i] += std::abs(value); });
  } else if (factor.kind_ == Kind::dense) {
    sums = factor.dense_.cwiseAbs().rowwise().sum();
  } else {
    const Matrix bands = factor.to_bands();
    for (Index d = 0; d < bands.cols(); ++d) sums += bands.col(d).cwiseAbs();
  }
  require(sums.allFinite(), "a factor overflows or holds NaN");
  factor.norm_ = factor.norm_off_walls_ = sums.maxCoeff();
  // A dense solver mixes all rows, and an empty row says nothing about the scale of the rest.
  if (factor.kind_ != Kind::dense && sums.minCoeff() > 0) {
    factor.norm_off_walls_ = std::min(factor.norm_, kWallRatio * sums.minCoeff());
  }
  return std::make_shared<Factor>(std::move(factor));
}

Index Factor::cost() const {
  if (kind_ == Kind::dense) return size_;
  constexpr Index kSlowerThanDense = 4;  // Per entry, as memory is the limit.
  return kSlowerThanDense *
         (kind_ == Kind::sparse ? 1 + sparse_.nonZeros() / size_ : 1 + bands_.cols());
}

void Factor::apply_rows(const View& x, Index begin, Span out) const {
  require(x.rows() == size_ && x.cols() == out.cols(), "the operand does not match the factor");
  switch (kind_) {
    case Kind::identity:
      copy(out, x.middleRows(begin, out.rows()));
      break;
    case Kind::banded:
      apply_bands(bands_, x, begin, out);
      break;
    case Kind::sparse:
      apply_sparse(sparse_, x, begin, out);
      break;
    case Kind::dense:
      set_product(out, dense_.middleRows(begin, out.rows()), x);
  }
}

Matrix Factor::apply(const View& x) const {
  Matrix out(size_, x.cols());
  parallel_ranges(size_, flops(size_, x.cols(), cost()), [&](Index, Index begin, Index rows) {
    apply_rows(x, begin, out.middleRows(begin, rows));
  });
  return out;
}

Matrix Factor::project(const View& left, const View& right) const {
  require(left.rows() == size_, "the operand does not match the factor");
  if (kind_ == Kind::identity) return adjoint_product(left, right);
  Matrix out = Matrix::Zero(left.cols(), right.cols());
  Matrix image(std::min(kRowsInCache, size_), right.cols());
  for (Index begin = 0; begin < size_; begin += kRowsInCache) {
    auto rows = image.topRows(std::min(kRowsInCache, size_ - begin));
    apply_rows(right, begin, rows);
    add_adjoint_product(out, left.middleRows(begin, rows.rows()), rows);
  }
  return out;
}

Matrix Factor::to_bands() const {
  if (kind_ == Kind::identity) return Matrix::Ones(size_, 1);
  Matrix bands = bands_;
  for (Index d = 1; d <= bandwidth(); ++d) {
    bands.col(bandwidth()) -= bands_.col(bandwidth() - d) + bands_.col(bandwidth() + d);
  }
  return bands;
}

SparseMatrix Factor::to_sparse() const {
  if (kind_ == Kind::sparse) return sparse_;
  const Matrix bands = to_bands();
  SparseMatrix matrix(size_, size_);
  matrix.reserve(Eigen::VectorXi::Constant(size_, static_cast<int>(bands.cols())));
  for (Index i = 0; i < size_; ++i) {
    for (Index d = 0; d < bands.cols(); ++d) {
      if (bands(i, d) != 0.0) matrix.coeffRef(i, wrap(i + d - bandwidth(), size_)) += bands(i, d);
    }
  }
  matrix.makeCompressed();
  return matrix;
}

Matrix Factor::to_dense() const { return kind_ == Kind::dense ? dense_ : Matrix(to_sparse()); }

}  // namespace kroneig::KRONEIG_FIELD
