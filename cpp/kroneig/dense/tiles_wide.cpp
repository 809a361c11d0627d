// `Parts` is the doubles in an entry.
#include "kroneig/dense/tiles.hpp"

#ifdef __AVX2__

#include "kroneig/dense/packs.hpp"

namespace kroneig::tiles {
namespace {

// A tile and its operands fill the registers.
constexpr Index kTileRows = kRegisters / 4;
constexpr Index kTilePacks = 3;
constexpr Index kDotRows = 4;
constexpr Index kDotCols = kRegisters / 16 * 3;
// In doubles. A panel of b, of up to 24 kB, stays in the nearest cache while a block of a passes by
// from the second.
constexpr Index kPanelDepth = 128;
constexpr Index kBlockRows = 256;
constexpr Index kDotDepth = 512;
constexpr Index kDotBlockRows = 64;
// Summing the lanes of a dot product takes as long as transposing so many doubles.
constexpr Index kCostOfASum = 3;
// With 16 registers, packing both operands pays beyond this many rows and columns.
constexpr Index kNarrow = 32;

Index least(Index a, Index b) { return a < b ? a : b; }

// The next piece of what is left. The last two are equal, as a tiny one would be as dear as any.
Index next_piece(Index left, Index most) {
  return left <= most ? left : (left < 2 * most ? (left + 1) / 2 : most);
}

template <int Parts>
Operand from(Operand x, Index row, Index column) {
  x.data += x.adjoint ? column * x.stride + Parts * row : row * x.stride + Parts * column;
  return x;
}

template <int Parts>
Product part_of(Product p, Index i, Index j, Index k, Index rows, Index cols, Index depth) {
  return {p.out + i * p.stride + Parts * j,
          p.stride,
          from<Parts>(p.a, i, k),
          from<Parts>(p.b, k, j),
          rows,
          cols,
          depth,
          p.weight,
          p.keep || k > 0,
          p.is_complex};
}

// Row k of b, in whole packs. If complex, it is followed by what the imaginary part of a
// multiplies.
template <int Parts, int Packs>
void fill_panel(const Product& p, Pack* panel) {
  const Lanes edge(Parts * p.cols - (Packs - 1) * kPack);
  const double sign = p.a.adjoint ? -1 : 1;
  for (Index k = 0; k < p.depth && p.b.adjoint; ++k) panel[(k * Parts + 1) * Packs - 1] = Pack{};
  for (Index j = 0; j < p.cols && p.b.adjoint; ++j) {
    const double* column = p.b.data + j * p.b.stride;
    double* to = reinterpret_cast<double*>(panel) + Parts * j;
    for (Index k = 0; k < p.depth; ++k, column += Parts, to += kPack * Parts * Packs) {
      to[0] = column[0];
      if constexpr (Parts == 2) to[1] = -column[1];
    }
  }
  for (Index k = 0; k < p.depth; ++k, panel += Index{Parts} * Packs) {
#pragma GCC unroll 4
    for (Index q = 0; q < Packs; ++q) {
      if (!p.b.adjoint) {
        const double* row = p.b.data + k * p.b.stride + q * kPack;
        panel[q] = q + 1 < Packs ? load(row) : edge.load(row);
      }
      if constexpr (Parts == 2) panel[Packs + q] = sign * times_i(panel[q]);
    }
  }
}

// Rows beyond the last one repeat it, and are not stored.
template <int Parts, int Packs, int Rows>
void outer_tile(const Product& p, Index first, const Pack* panel) {
  const Index rows = least(Rows, p.rows - first);
  const Index across = p.a.adjoint ? Parts : p.a.stride;
  const Index along = p.a.adjoint ? p.a.stride : Parts;
  double* out = p.out + first * p.stride;
  Index offsets[Rows];
#pragma GCC unroll 8
  for (Index i = 0; i < Rows; ++i) offsets[i] = least(i, rows - 1) * across;
  Pack sum[Rows][Packs] = {};
  const double* a = p.a.data + first * across;
  for (Index k = p.depth; k > 0; --k, a += along) {
#pragma GCC unroll 2
    for (Index part = 0; part < Parts; ++part, panel += Packs) {
#pragma GCC unroll 8
      for (Index i = 0; i < Rows; ++i) {
#pragma GCC unroll 4
        for (Index q = 0; q < Packs; ++q) sum[i][q] += a[offsets[i] + part] * panel[q];
      }
    }
  }
  const Index last_lanes = Parts * p.cols - (Packs - 1) * kPack;
  const Lanes edge(last_lanes);
  const Index stride = p.stride;
  const double weight = p.weight;
  // All loads come first: one that follows a partial store to the same line would wait for it.
  if (p.keep) {
#pragma GCC unroll 8
    for (Index i = 0; i < Rows; ++i) {
      const double* row = out + least(i, rows - 1) * stride;
#pragma GCC unroll 4
      for (Index q = 0; q < Packs; ++q) {
        sum[i][q] = weight * sum[i][q] +
                    (q + 1 < Packs ? load(row + q * kPack) : edge.load(row + q * kPack));
      }
    }
  }
  const double factor = p.keep ? 1 : weight;
#pragma GCC unroll 8
  for (Index i = 0; i < Rows; ++i, out += stride) {
    if (i == rows) break;
#pragma GCC unroll 4
    for (Index q = 0; q < Packs; ++q) {
      if (q + 1 < Packs || (kRegisters < 32 && last_lanes == kPack)) {
        store(out + q * kPack, factor * sum[i][q]);
      } else {
        edge.store(out + q * kPack, factor * sum[i][q]);
      }
    }
  }
}

template <int Parts, int Packs>
void by_panel(const Product& p) {
  Pack panel[kPanelDepth * Packs];
  fill_panel<Parts, Packs>(p, panel);
  Index i = 0;
  for (; p.rows - i > kTileRows / 2; i += kTileRows)
    outer_tile<Parts, Packs, kTileRows>(p, i, panel);
  if (i < p.rows) outer_tile<Parts, Packs, kTileRows / 2>(p, i, panel);
}

template <int Parts>
void by_outer_products(const Product& p) {
  constexpr void (*kByPacks[kTilePacks])(const Product&) = {by_panel<Parts, 1>, by_panel<Parts, 2>,
                                                            by_panel<Parts, 3>};
  constexpr Index kEntries = kPack / Parts;
  for (Index i = 0, rows = 0; i < p.rows; i += rows) {
    rows = 2 * (p.rows - i) <= 3 * kBlockRows ? p.rows - i : kBlockRows;
    for (Index k = 0, depth = 0; k < p.depth; k += depth) {
      depth = next_piece(p.depth - k, kPanelDepth / Parts);
      for (Index j = 0, cols = 0; j < p.cols; j += cols) {
        const Index packs = next_piece((p.cols - j + kEntries - 1) / kEntries, kTilePacks);
        cols = least(packs * kEntries, p.cols - j);
        kByPacks[packs - 1](part_of<Parts>(p, i, j, k, rows, cols, depth));
      }
    }
  }
}

// For a times the adjoint of b. Rows and columns beyond the last ones repeat them.
template <int Parts>
void dot_tile(const Product& t) {
  constexpr Index kCols = kDotCols / Parts;
  const double* left[kDotRows];
  const double* right[kCols];
#pragma GCC unroll 8
  for (Index i = 0; i < kDotRows; ++i) left[i] = t.a.data + least(i, t.rows - 1) * t.a.stride;
#pragma GCC unroll 8
  for (Index j = 0; j < kCols; ++j) right[j] = t.b.data + least(j, t.cols - 1) * t.b.stride;
  Pack sum[kDotRows][kCols * Parts] = {};
  const auto add = [&](Index k, const auto& read) __attribute__((always_inline)) {
    Pack rows[kDotRows];
#pragma GCC unroll 8
    for (Index i = 0; i < kDotRows; ++i) rows[i] = read(left[i] + k);
#pragma GCC unroll 8
    for (Index j = 0; j < kCols; ++j) {
      const Pack column = read(right[j] + k);
#pragma GCC unroll 8
      for (Index i = 0; i < kDotRows; ++i) {
        sum[i][Parts * j] += rows[i] * column;
        if constexpr (Parts == 2) sum[i][2 * j + 1] += rows[i] * times_i(column);
      }
    }
  };
  const Index depth = Parts * t.depth;
  Index k = 0;
  for (; k + kPack < depth; k += kPack) add(k, [](const double* at) { return load(at); });
  add(k, [edge = Lanes(depth - k)](const double* at) { return edge.load(at); });
  double totals[kDotRows][kCols * Parts];
#pragma GCC unroll 8
  for (Index i = 0; i < kDotRows; ++i) {
#pragma GCC unroll 8
    for (Index j = 0; j < kCols * Parts; ++j) totals[i][j] = sum_of(sum[i][j]);
  }
  for (Index i = 0; i < t.rows; ++i) {
    double* out = t.out + i * t.stride;
    for (Index j = 0; j < Parts * t.cols; ++j)
      out[j] = (t.keep ? out[j] : 0) + t.weight * totals[i][j];
  }
}

template <int Parts>
void by_dot_products(const Product& p) {
  constexpr Index kCols = kDotCols / Parts;
  for (Index first = 0; first < p.rows; first += kDotBlockRows) {
    const Index end = least(first + kDotBlockRows, p.rows);
    for (Index k = 0, depth = 0; k < p.depth; k += depth) {
      depth = next_piece(p.depth - k, kDotDepth / Parts);
      for (Index j = 0; j < p.cols; j += kCols) {
        for (Index i = first; i < end; i += kDotRows) {
          dot_tile<Parts>(part_of<Parts>(p, i, j, k, least(kDotRows, end - i),
                                         least(kCols, p.cols - j), depth));
        }
      }
    }
  }
}

template <int Parts>
void multiply_in(const Product& p) {
  const bool is_long = kCostOfASum * least(p.rows, kBlockRows) < least(Parts * p.depth, kDotDepth);
  if (p.b.adjoint && !p.a.adjoint && is_long) return by_dot_products<Parts>(p);
  by_outer_products<Parts>(p);
}

}  // namespace

bool multiply(const Product& p) {
  if (kRegisters < 32 && (p.is_complex || least(p.rows, p.cols) > kNarrow)) return false;
  (p.is_complex ? multiply_in<2> : multiply_in<1>)(p);
  return true;
}

}  // namespace kroneig::tiles

#else

// With narrower registers the tiles lose.
bool kroneig::tiles::multiply(const Product& /*product*/) { return false; }

#endif
