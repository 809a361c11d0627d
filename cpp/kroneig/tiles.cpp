#include "kroneig/tiles.hpp"

#include <algorithm>

namespace kroneig::KRONEIG_FIELD::tiles {
namespace {

// Calls step(begin, size) on pieces of [0, total) that fit in cache, or between two polls.
template <class Step>
void in_pieces(Index total, Index piece, const Step& step) {
  for (Index begin = 0; begin < total; begin += piece) step(begin, std::min(piece, total - begin));
}

void poll_if_long(double work) {
  if (work > 1e6) poll();
}

// Most products here have one or two dimensions below 50. Eigen's general product then spends
// as long on packing as on arithmetic, so these register tiles read the operands where they lie.
#ifdef EIGEN_VECTORIZE_AVX
constexpr int kPack = 4;
#else
constexpr int kPack = 2;
#endif
using Pack = Eigen::Array<double, kPack, 1>;
using Load = Eigen::Map<const Pack>;
using RealView = Eigen::Ref<const RealMatrix>;
using RealSpan = Eigen::Ref<RealMatrix>;

// A matrix with a stride for each index, which covers its transpose too.
struct Strided {
  const double* data;
  Index row;
  Index column;

  Strided at(Index i, Index j) const { return {data + i * row + j * column, row, column}; }
};

struct Tile {
  double* out;
  Index stride;
  Strided a;
  Strided b;
  Index depth;
  Index width;
  double weight;
};

// Rows x width entries of a * b. The last pack is moved left to end at the edge of the tile.
template <int Rows, int Packs>
void multiply_tile(const Tile& t) {
  const Index last = t.width - kPack;
  Pack sum[Rows][Packs];
  for (auto& row : sum) std::fill_n(row, Packs, Pack::Zero());
  const double* a = t.a.data;
  const double* b = t.b.data;
  for (Index k = 0; k < t.depth; ++k, a += t.a.column, b += t.b.row) {
    Pack right[Packs];
#pragma GCC unroll 4
    for (Index p = 0; p < Packs; ++p) right[p] = Load(b + (p + 1 < Packs ? p * kPack : last));
#pragma GCC unroll 8
    for (Index i = 0; i < Rows; ++i) {
#pragma GCC unroll 4
      for (Index p = 0; p < Packs; ++p) sum[i][p] += a[i * t.a.row] * right[p];
    }
  }
#pragma GCC unroll 8
  for (Index i = 0; i < Rows; ++i) {
    double* out = t.out + i * t.stride;
    const Pack edge = Load(out + last) + t.weight * sum[i][Packs - 1];
#pragma GCC unroll 4
    for (Index p = 0; p + 1 < Packs; ++p) Pack::Map(out + p * kPack) += t.weight * sum[i][p];
    Pack::Map(out + last) = edge;
  }
}

template <int Rows>
void multiply_rows(Tile t, Index cols) {
  while (cols > 0) {
    // Never leave a remainder narrower than a pack.
    t.width = cols <= 3 * kPack ? cols : (cols <= 4 * kPack ? 2 * kPack : 3 * kPack);
    if (t.width > 2 * kPack) {
      multiply_tile<Rows, 3>(t);
    } else if (t.width > kPack) {
      multiply_tile<Rows, 2>(t);
    } else {
      multiply_tile<Rows, 1>(t);
    }
    t.out += t.width;
    t.b.data += t.width;
    cols -= t.width;
  }
}

void multiply_narrow(RealSpan out, Strided a, const RealView& b, double weight) {
  for (Index i = 0; i < out.rows(); ++i) {
    for (Index j = 0; j < out.cols(); ++j) {
      double sum = 0;
      for (Index k = 0; k < b.rows(); ++k) sum += *a.at(i, k).data * b(k, j);
      out(i, j) += weight * sum;
    }
  }
}

void multiply(RealSpan out, Strided a, const RealView& b, double weight) {
  if (out.size() == 0) return;
  if (out.cols() < kPack) return multiply_narrow(out, a, b, weight);
  // A block of b stays in the nearest cache while all rows of a pass by.
  const Index strips = (out.cols() + 47) / 48;
  const Strided right{b.data(), b.outerStride(), 1};
  in_pieces(out.rows(), 256, [&](Index top, Index rows) {
    in_pieces(b.rows(), b.rows() <= 96 ? 96 : 64, [&](Index k, Index depth) {
      poll_if_long(flops(rows, out.cols(), depth));
      for (Index strip = 0; strip < strips; ++strip) {
        const Index j = out.cols() * strip / strips / 12 * 12;
        const Index end =
            strip + 1 < strips ? out.cols() * (strip + 1) / strips / 12 * 12 : out.cols();
        for (Index i = top; i < top + rows; i += 4) {
          const Tile tile{&out(i, j), out.outerStride(), a.at(i, k), right.at(k, j), depth, 0,
                          weight};
          switch (top + rows - i) {
            case 1:
              multiply_rows<1>(tile, end - j);
              break;
            case 2:
              multiply_rows<2>(tile, end - j);
              break;
            case 3:
              multiply_rows<3>(tile, end - j);
              break;
            default:
              multiply_rows<4>(tile, end - j);
          }
        }
      }
    });
  });
}

// Rows x Cols inner products between rows of a and rows of b.
template <int Rows, int Cols>
void dot_tile(const Tile& t) {
  Pack sum[Rows][Cols];
  for (auto& row : sum) std::fill_n(row, Cols, Pack::Zero());
  const Index whole = t.depth - t.depth % kPack;
  for (Index k = 0; k < whole; k += kPack) {
    Pack right[Cols];
#pragma GCC unroll 4
    for (Index j = 0; j < Cols; ++j) right[j] = Load(t.b.data + j * t.b.row + k);
#pragma GCC unroll 4
    for (Index i = 0; i < Rows; ++i) {
      const Pack left = Load(t.a.data + i * t.a.row + k);
#pragma GCC unroll 4
      for (Index j = 0; j < Cols; ++j) sum[i][j] += left * right[j];
    }
  }
#pragma GCC unroll 4
  for (Index i = 0; i < Rows; ++i) {
#pragma GCC unroll 4
    for (Index j = 0; j < Cols; ++j) {
      double total = sum[i][j].sum();
      for (Index k = whole; k < t.depth; ++k) total += *t.a.at(i, k).data * *t.b.at(j, k).data;
      t.out[i * t.stride + j] += total;
    }
  }
}

template <int Cols>
void dot_columns(Tile t, Index rows) {
  for (; rows >= 4; rows -= 4, t.out += 4 * t.stride, t.a = t.a.at(4, 0)) dot_tile<4, Cols>(t);
  if (rows == 3) dot_tile<3, Cols>(t);
  if (rows == 2) dot_tile<2, Cols>(t);
  if (rows == 1) dot_tile<1, Cols>(t);
}

void add_dots(RealSpan out, const RealView& a, const RealView& b) {
  const Strided left{a.data(), a.outerStride(), 1};
  const Strided right{b.data(), b.outerStride(), 1};
  in_pieces(a.cols(), 512, [&](Index k, Index depth) {
    in_pieces(a.rows(), 48, [&](Index i, Index rows) {
      poll_if_long(flops(rows, out.cols(), depth));
      for (Index j = 0; j < b.rows(); j += 3) {
        const Tile tile{&out(i, j), out.outerStride(), left.at(i, k), right.at(j, k), depth, 0, 1};
        switch (b.rows() - j) {
          case 1:
            dot_columns<1>(tile, rows);
            break;
          case 2:
            dot_columns<2>(tile, rows);
            break;
          default:
            dot_columns<3>(tile, rows);
        }
      }
    });
  });
}

#if KRONEIG_COMPLEX

// Complex products run on the same tiles, with real and imaginary parts side by side.
Eigen::Map<RealMatrix, 0, Eigen::OuterStride<>> parts(const View& x) {
  auto* data = reinterpret_cast<double*>(const_cast<Scalar*>(x.data()));
  return {data, x.rows(), 2 * x.cols(), Eigen::OuterStride<>(2 * x.outerStride())};
}

// Each row of x, followed by i times it.
Matrix with_turned_rows(const View& x) {
  Matrix out(2 * x.rows(), x.cols());
  for (Index k = 0; k < x.rows(); ++k) {
    const Scalar* __restrict from = x.row(k).data();
    Scalar* __restrict same = out.row(2 * k).data();
    Scalar* __restrict turned = out.row(2 * k + 1).data();
    for (Index j = 0; j < x.cols(); ++j) {
      same[j] = from[j];
      turned[j] = {-from[j].imag(), from[j].real()};
    }
  }
  return out;
}

}  // namespace

void add_product(Span out, const View& a, const View& b, double weight) {
  in_pieces(b.cols(), 240, [&](Index j, Index cols) {
    in_pieces(b.rows(), 96, [&](Index k, Index depth) {
      multiply(parts(out.middleCols(j, cols)), {parts(a).data() + 2 * k, 2 * a.outerStride(), 1},
               parts(with_turned_rows(b.block(k, j, depth, cols))), weight);
    });
  });
}

void add_adjoint_product(Span out, const View& a, const View& b) {
  Matrix both = Matrix::Zero(2 * out.rows(), out.cols());
  multiply(parts(both), {parts(a).data(), 1, 2 * a.outerStride()}, parts(b), 1);
  for (Index i = 0; i < out.rows(); ++i) {
    out.row(i) += both.row(2 * i) - Scalar(0, 1) * both.row(2 * i + 1);
  }
}

void add_product_adjoint(Span out, const View& a, const View& b) {
  in_pieces(a.cols(), 256, [&](Index k, Index depth) {
    add_dots(parts(out), parts(a.middleCols(k, depth)),
             parts(with_turned_rows(b.middleCols(k, depth))));
  });
}

#else

}  // namespace

void add_product(Span out, const View& a, const View& b, double weight) {
  multiply(out, {a.data(), a.outerStride(), 1}, b, weight);
}

void add_adjoint_product(Span out, const View& a, const View& b) {
  multiply(out, {a.data(), 1, a.outerStride()}, b, 1);
}

void add_product_adjoint(Span out, const View& a, const View& b) { add_dots(out, a, b); }

#endif

}  // namespace kroneig::KRONEIG_FIELD::tiles
