// Real products with a narrow result. OpenBLAS spends as long on packing their operands as on
// arithmetic; these register tiles read the operands where they lie.
#pragma once

#include "kroneig/dense/types.hpp"

namespace kroneig::tiles {

// A matrix with a stride for each index, which covers its transpose too.
struct Strided {
  const double* data;
  Index row;
  Index column;

  Strided at(Index i, Index j) const { return {data + i * row + j * column, row, column}; }
};

// out = weight * a * b, plus its old value if that is kept. It is row-major.
struct Product {
  double* out;
  Index stride;
  Strided a;
  Strided b;
  Index rows;
  Index cols;
  Index depth;
  double weight;
  bool keep;
};

// Returns false, and does nothing, where BLAS is faster.
bool multiply(const Product& product);

}  // namespace kroneig::tiles
