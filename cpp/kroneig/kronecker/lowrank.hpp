// Blocks of vectors that share one factor an axis (Tucker tensors), and sums of them that are kept
// apart until they are compressed.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "kroneig/axis/factor.hpp"
#include "kroneig/dense/qr.hpp"
#include "kroneig/dense/tensors.hpp"

namespace kroneig::KRONEIG_FIELD {

inline PerAxis<View> views_of(const PerAxis<Matrix>& matrices) {
  return {matrices.begin(), matrices.end()};
}

struct BlockView {
  PerAxis<View> factors;
  View cores;

  Index size() const { return cores.rows(); }
  Shape dims() const;
  Shape ranks() const;
};

struct Block {
  PerAxis<Matrix> factors;
  Matrix cores;

  operator BlockView() const { return {views_of(factors), cores}; }
};

// The inner products of the vectors with the products of these columns.
Matrix coordinates_in(const PerAxis<View>& bases, const BlockView& block);

// Entry (i, j) is the inner product of vector i of `left`, conjugated, with vector j of `right`.
Matrix inner(const BlockView& left, const BlockView& right);

// The error allowed is the larger of the two tolerances, in the Frobenius norm of the block.
struct Truncation {
  double relative = 0;
  double absolute = 0;
  Index max_rank = kUnlimited;
  bool normalise = false;  // Scale each vector to unit length first.
};

struct Truncated {
  Block block;       // with orthonormal factors
  RealVector norms;  // of the vectors before truncation
};

// A sum of blocks that may share factors ("panels"). It never stores the zeros of a block-diagonal
// core. A panel may be the identity, for parts that fill a whole axis.
class Expansion {
 public:
  using Cores = std::shared_ptr<const Matrix>;
  using LazyCore = std::function<Matrix(Index vector)>;

  Expansion(Shape dims, Index size);
  explicit Expansion(const BlockView& block) : Expansion(block.dims(), block.size()) { add(block); }

  // On many axes, `norms` is cheap only if most pieces have the first panel on most axes.
  Index add_panel(Index axis, Matrix panel);
  // The factor times the columns. It is formed only where it is used, and in parts.
  Index add_panel(Index axis, Factor::Pointer factor, std::shared_ptr<const Matrix> columns);
  void add_piece(Shape panels, Cores cores, Vector weights);
  // For cores that are too large to keep.
  void add_piece(Shape panels, LazyCore core);
  void add(const BlockView& block, Scalar weight = 1);

  // One block, exactly, with the panels side by side.
  Block assemble() const;
  // The lengths of the vectors, with no loss from squaring when the pieces cancel.
  RealVector norms() const;
  // Their inner products, likewise.
  Matrix gram() const;
  // The truncated higher-order SVD: Algorithm 3 of the paper.
  Truncated truncate(const Truncation& truncation) const;

 private:
  struct Panel {
    Factor::Pointer factor;  // Null leaves the columns as they are.
    std::shared_ptr<const Matrix> columns;

    Index cols() const { return columns->cols(); }
    void fill(Index begin, Span out) const;
  };

  struct Piece {
    Shape panels;
    Cores cores;
    Vector weights;
    LazyCore lazy;
  };

  // An orthonormal basis per axis, and the panels' coordinates in it. Without a QR it is the grid.
  struct Frame {
    PerAxis<std::optional<TallQR>> qr;
    MatrixLists panels;
    Shape shape;
  };

  // Some pieces in some coordinates.
  struct Component {
    KroneckerMaps maps;
    std::vector<const Piece*> pieces;

    Matrix of(Index vector) const;
  };

  void fill_rows(Index axis, Index begin, Span out) const;
  Frame frame(bool keep_q) const;
  Component all_pieces(const Shape& shape, const MatrixLists& panels) const;
  std::vector<Component> orthogonal_components(const Frame& frame) const;
  Matrix outside_directions(const Frame& frame, Index axis,
                            const std::vector<Matrix>& outside) const;
  double work(const Shape& shape) const;

  Shape dims_;
  Index size_;
  PerAxis<std::vector<Panel>> panels_;
  Shape widths_;  // Of all panels of an axis.
  Shape filled_;  // How many of them are the identity.
  std::vector<Piece> pieces_;
};

}  // namespace kroneig::KRONEIG_FIELD
