#include "kroneig/dense/tiles.hpp"

#include <algorithm>

#if !KRONEIG_COMPLEX

namespace kroneig::tiles {

#ifdef EIGEN_VECTORIZE_AVX

namespace {

// Beyond this many rows and columns, packing pays: see `python -m bench.kernels`.
constexpr Index kNarrow = 32;
// A tile of 4 x 3 packs and its operands fill the 16 registers.
constexpr Index kPack = 4;
constexpr Index kTileRows = 4;
constexpr Index kTilePacks = 3;
constexpr Index kTileCols = kTilePacks * kPack;
// A block of one operand, of up to 36 kB, stays in the nearest cache while the other passes by.
constexpr Index kBlockCols = 4 * kTileCols;
constexpr Index kBlockDepth = 64;
constexpr Index kBlockRows = 256;
constexpr Index kDotBlockRows = 48;
constexpr Index kDotBlockDepth = 512;

// Eigen's arrays give the same instructions, but take seconds to compile.
using Pack [[gnu::vector_size(kPack * sizeof(double)), gnu::aligned(sizeof(double))]] = double;

const Pack& pack_at(const double* data) { return *reinterpret_cast<const Pack*>(data); }
Pack& pack_at(double* data) { return *reinterpret_cast<Pack*>(data); }

Product part_of(const Product& p, Index i, Index j, Index k, Index rows, Index cols, Index depth) {
  return {
      p.out + i * p.stride + j, p.stride, p.a.at(i, k), p.b.at(k, j), rows, cols, depth, p.weight,
      p.keep || k > 0};
}

// For contiguous rows of b. The last pack is moved left to end at the edge of the tile.
template <int Rows, int Packs>
struct OuterProducts {
  static void add(const Product& t) {
    const Index last = t.cols - kPack;
    Pack sum[Rows][Packs] = {};
    const double* a = t.a.data;
    const double* b = t.b.data;
    for (Index k = 0; k < t.depth; ++k, a += t.a.column, b += t.b.row) {
      Pack right[Packs];
#pragma GCC unroll 4
      for (Index p = 0; p < Packs; ++p) right[p] = pack_at(b + (p + 1 < Packs ? p * kPack : last));
#pragma GCC unroll 4
      for (Index i = 0; i < Rows; ++i) {
#pragma GCC unroll 4
        for (Index p = 0; p < Packs; ++p) sum[i][p] += a[i * t.a.row] * right[p];
      }
    }
#pragma GCC unroll 4
    for (Index i = 0; i < Rows; ++i) {
      double* out = t.out + i * t.stride;
      const auto updated = [&](Index j, Pack value) {
        return t.keep ? pack_at(out + j) + t.weight * value : t.weight * value;
      };
      const Pack edge = updated(last, sum[i][Packs - 1]);
#pragma GCC unroll 4
      for (Index p = 0; p + 1 < Packs; ++p)
        pack_at(out + p * kPack) = updated(p * kPack, sum[i][p]);
      pack_at(out + last) = edge;
    }
  }
};

// For contiguous rows of a and columns of b.
template <int Rows, int Cols>
struct InnerProducts {
  static void add(const Product& t) {
    Pack sum[Rows][Cols] = {};
    const Index whole = t.depth - t.depth % kPack;
    for (Index k = 0; k < whole; k += kPack) {
      Pack right[Cols];
#pragma GCC unroll 4
      for (Index j = 0; j < Cols; ++j) right[j] = pack_at(t.b.data + j * t.b.column + k);
#pragma GCC unroll 4
      for (Index i = 0; i < Rows; ++i) {
        const Pack left = pack_at(t.a.data + i * t.a.row + k);
#pragma GCC unroll 4
        for (Index j = 0; j < Cols; ++j) sum[i][j] += left * right[j];
      }
    }
#pragma GCC unroll 4
    for (Index i = 0; i < Rows; ++i) {
#pragma GCC unroll 4
      for (Index j = 0; j < Cols; ++j) {
        double total = (sum[i][j][0] + sum[i][j][2]) + (sum[i][j][1] + sum[i][j][3]);
        for (Index k = whole; k < t.depth; ++k) total += *t.a.at(i, k).data * *t.b.at(k, j).data;
        double& out = t.out[i * t.stride + j];
        out = (t.keep ? out : 0) + t.weight * total;
      }
    }
  }
};

template <template <int, int> class Tile>
void add_tile(const Product& t, Index packs) {
  static constexpr void (*kTiles[kTileRows][kTilePacks])(const Product&) = {
      {Tile<1, 1>::add, Tile<1, 2>::add, Tile<1, 3>::add},
      {Tile<2, 1>::add, Tile<2, 2>::add, Tile<2, 3>::add},
      {Tile<3, 1>::add, Tile<3, 2>::add, Tile<3, 3>::add},
      {Tile<4, 1>::add, Tile<4, 2>::add, Tile<4, 3>::add}};
  kTiles[t.rows - 1][packs - 1](t);
}

// The next piece of what is left. It never leaves a remainder narrower than a pack.
Index next_piece(Index left, Index most) {
  return left <= most ? left : (left <= most + kPack ? most - kPack : most);
}

void add_outer_products(const Product& block) {
  for (Index i = 0; i < block.rows; i += kTileRows) {
    const Index rows = std::min(kTileRows, block.rows - i);
    for (Index j = 0, cols = 0; j < block.cols; j += cols) {
      cols = next_piece(block.cols - j, kTileCols);
      add_tile<OuterProducts>(part_of(block, i, j, 0, rows, cols, block.depth),
                              (cols + kPack - 1) / kPack);
    }
  }
}

void add_inner_products(const Product& block) {
  for (Index j = 0; j < block.cols; j += kTilePacks) {
    const Index cols = std::min(kTilePacks, block.cols - j);
    for (Index i = 0; i < block.rows; i += kTileRows) {
      const Index rows = std::min(kTileRows, block.rows - i);
      add_tile<InnerProducts>(part_of(block, i, j, 0, rows, cols, block.depth), cols);
    }
  }
}

void in_blocks(const Product& p, Index most_rows, Index most_depth, void (*add)(const Product&)) {
  for (Index i = 0; i < p.rows; i += most_rows) {
    for (Index k = 0, depth = 0; k < p.depth; k += depth) {
      // A short last block would cost another pass over the result.
      depth = 2 * (p.depth - k) <= 3 * most_depth ? p.depth - k : most_depth;
      for (Index j = 0, cols = 0; j < p.cols; j += cols) {
        cols = next_piece(p.cols - j, kBlockCols);
        add(part_of(p, i, j, k, std::min(most_rows, p.rows - i), cols, depth));
      }
    }
  }
}

}  // namespace

bool multiply(const Product& p) {
  if (std::min(p.rows, p.cols) > kNarrow) return false;
  if (p.b.column == 1 && p.cols >= kPack) {
    in_blocks(p, kBlockRows, kBlockDepth, add_outer_products);
  } else if (p.b.row == 1 && p.a.column == 1) {
    in_blocks(p, kDotBlockRows, kDotBlockDepth, add_inner_products);
  } else {
    return false;
  }
  return true;
}

#else

// With narrower registers the tiles lose.
bool multiply(const Product& /*product*/) { return false; }

#endif

}  // namespace kroneig::tiles

#endif
