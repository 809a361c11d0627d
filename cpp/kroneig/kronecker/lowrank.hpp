// Blocks of vectors U C_j V^T, and sums of them that are kept apart until they are compressed.
#pragma once

#include <functional>

#include "kroneig/dense/types.hpp"

namespace kroneig::KRONEIG_FIELD {

struct BlockView {
  PerAxis<View> factors;
  View cores;

  Index size() const { return cores.rows(); }
  Shape dims() const { return {factors[0].rows(), factors[1].rows()}; }
  Shape ranks() const { return {factors[0].cols(), factors[1].cols()}; }
};

struct Block {
  PerAxis<Matrix> factors;
  Matrix cores;

  operator BlockView() const { return {{factors[0], factors[1]}, cores}; }
};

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

// A sum of blocks that may share factors ("panels"), plus parts that exist only on the full grid.
// It never stores the zeros of a block-diagonal core.
class Expansion {
 public:
  using GridPart = std::function<void(Index vector, Span grid)>;

  Expansion(Shape dims, Index size) : dims_(dims), size_(size) {}
  explicit Expansion(const BlockView& block) : Expansion(block.dims(), block.size()) { add(block); }

  Index add_panel(Index axis, Matrix panel);
  void add_piece(Shape panels, Matrix cores);
  void add_grid_part(GridPart part) { grid_parts_.push_back(std::move(part)); }
  void add(const BlockView& block, Scalar weight = 1);

  // One block, exactly, with the panels side by side.
  Block assemble() const;
  // The lengths of the vectors, with no loss from squaring when the pieces cancel.
  RealVector norms() const;
  // The truncated higher-order SVD: Algorithm 3 of the paper.
  Truncated truncate(const Truncation& truncation) const;

 private:
  struct Piece {
    Shape panels;
    Matrix cores;
  };
  struct Frame;

  Frame frame(bool keep_q) const;
  Matrix coordinates(const Frame& frame, Index vector) const;

  Shape dims_;
  Index size_;
  PerAxis<std::vector<Matrix>> panels_;
  PerAxis<std::vector<Index>> offsets_{{{0}, {0}}};
  std::vector<Piece> pieces_;
  std::vector<GridPart> grid_parts_;
};

}  // namespace kroneig::KRONEIG_FIELD
