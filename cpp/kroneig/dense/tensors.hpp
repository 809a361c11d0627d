// Matrices that act along the axes of tensors. A tensor is one row, with its last index fastest.
#pragma once

#include "kroneig/dense/types.hpp"

namespace kroneig::KRONEIG_FIELD {

// Here a matrix with neither rows nor columns stands for the identity.
inline bool is_identity(const View& matrix) { return matrix.rows() == 0 && matrix.cols() == 0; }

class AxisMap {
 public:
  AxisMap(const View& matrix, Index axis, Index axes);

  bool identity() const { return is_identity(stored_); }
  Index rows() const { return last_ ? stored_.cols() : stored_.rows(); }
  Index cols() const { return last_ ? stored_.rows() : stored_.cols(); }

  // out = weight * (this applied to a tensor), plus its old value if that is kept. The tensor has
  // so many entries before this axis, and after it.
  void update(Scalar* out, const Scalar* tensor, Index before, Index after, double weight,
              bool keep) const;
  // The image as a row; `shape` becomes its shape.
  Matrix apply(const Scalar* tensor, Shape& shape) const;

 private:
  Index axis_;
  bool last_;
  Matrix stored_;  // Transposed on the last axis, where it multiplies from the right.
};

// weight * (the product of matrix at[a] of each axis a) applied to row j of some cores.
struct Summand {
  Scalar weight;
  Shape at;
  const Scalar* cores;
  Index stride;
};

using MatrixLists = PerAxis<std::vector<Matrix>>;

// Sums of Kronecker products of small matrices. Identities cost nothing, and summands that share
// their first matrices share the products with them.
class KroneckerMaps {
 public:
  KroneckerMaps() = default;
  // All images have the shape `to`.
  KroneckerMaps(Shape to, const MatrixLists& matrices);

  // The sum for one vector, as a row.
  Matrix of_one(const std::vector<Summand>& summands, Index vector) const;
  void add(Span out, const std::vector<Summand>& summands) const { update(out, summands, true); }
  Matrix apply(const std::vector<Summand>& summands, Index vectors) const;

 private:
  // Some summands of one vector, and a run of the indices that they have before some axis.
  struct Part {
    const Summand* const* begin;
    const Summand* const* end;
    Index vector;
    Index first;
    Index count;
  };

  void update(Span out, const std::vector<Summand>& summands, bool keep) const;
  void update_one(Scalar* out, const std::vector<Summand>& summands, Index vector, bool keep) const;
  void update_from(Index axis, Scalar* out, const Part& part, bool keep) const;
  void update_by_group(Index axis, Scalar* out, const Part& group, bool keep) const;

  Shape to_;
  PerAxis<std::vector<AxisMap>> maps_;
};

// Applies one matrix along each axis of each core. Identities need the cores' shape.
Matrix transform(const View& cores, const PerAxis<Matrix>& matrices, Shape shape = {});

// The cores stacked so that the index of `axis` runs along the columns.
Matrix unfold(const View& cores, const Shape& shape, Index axis);

// Applies any map of columns along an axis of a tensor; `shape` becomes that of the image.
Matrix map_columns(const Scalar* tensor, Shape& shape, Index axis,
                   const std::function<Matrix(const View&)>& map);

// Adds a tensor to the part of a larger one that starts at `corner`.
void add_block(Scalar* out, const Shape& shape, const Shape& corner, Scalar weight,
               const Scalar* block, const Shape& extents);

// The diagonal, as a column.
Matrix diagonal_of(const View& matrix, Index size);

// Multiplies entry (p, q) by that of a matrix between the indices of p and q along an axis.
void multiply_by_entries(Matrix& out, const View& matrix, const std::vector<Shape>& chosen,
                         Index axis);

// The index along each axis of an entry.
Shape unravel(Index entry, const Shape& shape);

}  // namespace kroneig::KRONEIG_FIELD
