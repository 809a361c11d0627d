// Householder QR of a few columns, whose rows each fill a register or two.
#pragma once

#include <cstddef>

namespace kroneig::householder {

using Index = std::ptrdiff_t;

constexpr Index kColumns = 8;

// Row-major. The stride counts entries, which are pairs of doubles if the matrix is complex.
struct Strided {
  double* data;
  Index stride;
};

// For a of at most kColumns columns and no fewer rows: a = (I - V T V^H) R. V replaces a, and the
// upper triangles of t and r are set. `work` has room for rows * kColumns entries and a cache line.
struct Panel {
  Strided a;
  Strided t;
  Strided r;
  Index rows;
  Index cols;
  double* work;
  bool is_complex;
};

void factor(const Panel& panel);

}  // namespace kroneig::householder
