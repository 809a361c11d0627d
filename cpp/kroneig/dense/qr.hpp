// Householder QR of tall matrices, chunk by chunk (TSQR), so that the work stays in cache.
#pragma once

#include <functional>
#include <memory>

#include "kroneig/dense/types.hpp"

namespace kroneig::KRONEIG_FIELD {

class TallQR {
 public:
  // Factors the panels set side by side. If they are not tall, Q is the identity and R is not
  // triangular. Without keep_q only r() may be used.
  TallQR(const std::vector<View>& panels, bool keep_q);
  // The same for a matrix that is never stored: source(begin, out) gives its rows from `begin` on.
  using Source = std::function<void(Index begin, Span out)>;
  TallQR(Index rows, Index width, const Source& source, bool keep_q);

  const Matrix& r() const { return r_; }
  Matrix q_times(const View& small) const;

 private:
  // Its Q is I - V T V^H.
  struct Chunk {
    Index begin = 0;
    Matrix v;
    Matrix t;
  };

  Index rows_;
  Matrix r_;
  std::vector<Chunk> chunks_;
  std::unique_ptr<TallQR> above_;  // The QR of the chunks' stacked triangles.
};

}  // namespace kroneig::KRONEIG_FIELD
