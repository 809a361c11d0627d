// Products by register tiles. Ours are mostly tall and thin, and on those OpenBLAS spends as long
// on packing the tall operand as on arithmetic; the tiles read it where it lies.
#pragma once

#include <cstddef>

namespace kroneig::tiles {

using Index = std::ptrdiff_t;

// A row-major matrix or its adjoint. The stride counts doubles.
struct Operand {
  const double* data;
  Index stride;
  bool adjoint;
};

// out = weight * a * b, plus its old value if that is kept. The sizes count entries, which are
// pairs of doubles if the product is complex.
struct Product {
  double* out;
  Index stride;
  Operand a;
  Operand b;
  Index rows;
  Index cols;
  Index depth;
  double weight;
  bool keep;
  bool is_complex;
};

// Returns false, and does nothing, where BLAS is faster.
bool multiply(const Product& product);

}  // namespace kroneig::tiles
