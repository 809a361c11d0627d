// A matrix that acts along one axis, stored so that it costs no more than its structure demands.
#pragma once

#include <Eigen/SparseCore>
#include <memory>

#include "kroneig/dense/types.hpp"

namespace kroneig::KRONEIG_FIELD {

using SparseMatrix = Eigen::SparseMatrix<Scalar, Eigen::RowMajor>;

// Writes rows [begin, begin + out.rows()) of matrix * x.
void apply_sparse(const SparseMatrix& matrix, const View& x, Index begin, Span out);

// Long columns go in pieces of this many rows, whose images stay in cache.
constexpr Index kRowsInCache = 256;

class Factor {
 public:
  // In order of generality.
  enum class Kind { identity, banded, sparse, dense };
  using Pointer = std::shared_ptr<Factor>;

  static Pointer identity(Index size);
  static Pointer diagonal(const Vector& entries);
  // Becomes banded if the entries lie near the diagonal, counting corners as periodic neighbours.
  static Pointer sparse(SparseMatrix matrix);
  static Pointer dense(Matrix matrix);
  static Pointer combine(const std::vector<Pointer>& parts, const Vector& weights);

  Kind kind() const { return kind_; }
  Index size() const { return size_; }
  Index bandwidth() const { return bands_.cols() / 2; }
  bool hermitian() const { return hermitian_; }
  // The largest absolute row sum.
  double norm() const { return norm_; }
  // The same, leaving out rows far larger than the others: low states vanish on such walls.
  double norm_off_walls() const { return norm_off_walls_; }
  // Operations per row and column of an application.
  Index cost() const;

  // Writes rows [begin, begin + out.rows()) of this * x.
  void apply_rows(const View& x, Index begin, Span out) const;
  Matrix apply(const View& x) const;
  // left^H * this * right, without storing the image.
  Matrix project(const View& left, const View& right) const;

  // Entry (i, bandwidth + d) is the matrix entry (i, i + d mod size). Not for sparse or dense ones.
  Matrix to_bands() const;
  SparseMatrix to_sparse() const;
  Matrix to_dense() const;

 private:
  Factor(Kind kind, Index size) : kind_(kind), size_(size) {}
  static Pointer finish(Factor factor);

  Kind kind_;
  Index size_;
  bool hermitian_ = true;
  double norm_ = 1;
  double norm_off_walls_ = 1;
  // The middle column holds exact row sums, not the diagonal, and the other entries multiply
  // differences. So a potential added to a stencil of size 1/h^2 keeps all its digits.
  Matrix bands_;
  SparseMatrix sparse_;
  Matrix dense_;
};

}  // namespace kroneig::KRONEIG_FIELD
