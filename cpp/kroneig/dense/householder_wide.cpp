// One pass gives the products of a column with all others: with those to its left for T, with
// itself for the reflector, and with those to its right for the update, which is the second pass.
#include "kroneig/dense/householder.hpp"

#include <cmath>
#include <cstdint>

namespace kroneig::householder {
namespace {

constexpr std::uintptr_t kCacheLine = 64;
// Columns are scaled to about 1, so what has a smaller square is far below rounding.
constexpr double kNegligibleSquare = 1e-280;
constexpr int kLargestExponent = 1000;

// std::complex takes longer to compile than all the rest.
struct Number {
  double re = 0;
  double im = 0;
};

Number operator+(Number a, Number b) { return {a.re + b.re, a.im + b.im}; }
Number operator-(Number a) { return {-a.re, -a.im}; }
Number operator*(Number a, Number b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
Number conj(Number a) { return {a.re, -a.im}; }
double square(Number a) { return a.re * a.re + a.im * a.im; }

// `Parts` is the doubles in an entry.
template <int Parts>
struct Row {
  static constexpr Index kSize = Parts * kColumns;
  double parts[kSize];

  Number get(Index j) const { return {parts[Parts * j], Parts == 2 ? parts[2 * j + 1] : 0}; }
  void set(Index j, Number x) {
    parts[Parts * j] = x.re;
    if constexpr (Parts == 2) parts[2 * j + 1] = x.im;
  }
};

// Entry c is the product of column j, conjugated, with column c.
template <int Parts>
Row<Parts> products_with(Index j, const Row<Parts>* rows, const Row<Parts>* end) {
  constexpr Index kRows = 4 / Parts;  // Sums that hide the latency of one another.
  Row<Parts> sums[kRows][Parts] = {};
  const auto add = [j](Row<Parts>* sum, const Row<Parts>& row) {
#pragma GCC unroll 2
    for (Index part = 0; part < Parts; ++part) {
      const double x = row.parts[Parts * j + part];
#pragma omp simd
      for (Index c = 0; c < Row<Parts>::kSize; ++c) sum[part].parts[c] += x * row.parts[c];
    }
  };
  for (; end - rows >= kRows; rows += kRows) {
#pragma GCC unroll 4
    for (Index i = 0; i < kRows; ++i) add(sums[i], rows[i]);
  }
  for (; rows != end; ++rows) add(sums[0], *rows);
  Row<Parts> out{};
  for (const auto& sum : sums) {
    for (Index c = 0; c < kColumns; ++c) {
      Number total = out.get(c) + sum[0].get(c);
      if constexpr (Parts == 2) total = total + Number{0, -1} * sum[1].get(c);
      out.set(c, total);
    }
  }
  return out;
}

// Clears column j, and adds its old entries times the weights to all columns.
template <int Parts>
void spread(Index j, Row<Parts> weights, Row<Parts>* rows, const Row<Parts>* end) {
  Row<Parts> kept;
  Row<Parts> turned;
  for (Index c = 0; c < kColumns; ++c) {
    kept.set(c, c == j ? Number{} : Number{1, 1});
    turned.set(c, Number{0, 1} * weights.get(c));
  }
  for (; rows != end; ++rows) {
    const Number x = rows->get(j);
#pragma omp simd
    for (Index c = 0; c < Row<Parts>::kSize; ++c) {
      double value = kept.parts[c] * rows->parts[c] + x.re * weights.parts[c];
      if constexpr (Parts == 2) value += x.im * turned.parts[c];
      rows->parts[c] = value;
    }
  }
}

// Powers of two that bring each column to about 1, so that squares stay in range.
template <int Parts>
Row<Parts> equilibrate(Row<Parts>* rows, const Row<Parts>* end) {
  Row<Parts> sizes{};
  for (const Row<Parts>* row = rows; row != end; ++row) {
#pragma omp simd
    for (Index c = 0; c < Row<Parts>::kSize; ++c) sizes.parts[c] += std::fabs(row->parts[c]);
  }
  Row<Parts> scales;
  for (Index c = 0; c < kColumns; ++c) {
    const double exponent = std::logb(sizes.get(c).re + sizes.get(c).im);
    const double bounded = std::fmin(std::fmax(exponent, -kLargestExponent), kLargestExponent);
    const double scale = std::ldexp(1.0, -static_cast<int>(bounded));
    scales.set(c, {scale, scale});
  }
  for (; rows != end; ++rows) {
#pragma omp simd
    for (Index c = 0; c < Row<Parts>::kSize; ++c) rows->parts[c] *= scales.parts[c];
  }
  return scales;
}

// Leaves the reflector in column j below the diagonal, and extends the triangle t.
template <int Parts>
void reflect_column(Index j, Row<Parts>* rows, const Row<Parts>* end, Row<Parts>* t) {
  const Row<Parts> products = products_with(j, rows + j + 1, end);
  const Number alpha = rows[j].get(j);
  Row<Parts> weights{};
  if (products.get(j).re < kNegligibleSquare) return spread(j, weights, rows + j + 1, end);
  const double beta = -std::copysign(std::sqrt(square(alpha) + products.get(j).re), alpha.re);
  const Number gap{alpha.re - beta, alpha.im};
  const Number tau = gap * Number{-1 / beta};
  const Number scale = conj(gap) * Number{1 / square(gap)};
  for (Index c = 0; c < kColumns; ++c) {
    const Number overlap = rows[j].get(c) + conj(scale) * products.get(c);
    if (c > j) {
      rows[j].set(c, rows[j].get(c) + -(conj(tau) * overlap));
      weights.set(c, -(scale * conj(tau) * overlap));
    }
    for (Index i = 0; i <= c && c < j; ++i) {
      t[i].set(j, t[i].get(j) + -(tau * t[i].get(c) * conj(overlap)));
    }
  }
  t[j].set(j, tau);
  rows[j].set(j, {beta});
  weights.set(j, scale);
  spread(j, weights, rows + j + 1, end);
}

template <int Parts>
void copy_entries(const double* from, Index count, double* to) {
  if (count == kColumns) {
    *reinterpret_cast<Row<Parts>*>(to) = *reinterpret_cast<const Row<Parts>*>(from);
    return;
  }
#pragma GCC unroll 16
  for (Index c = 0; c < Row<Parts>::kSize; ++c) {
    if (c < Parts * count) to[c] = from[c];
  }
}

template <int Parts>
void factor_in(const Panel& p) {
  const auto row_of = [](Strided x, Index i) { return x.data + Parts * i * x.stride; };
  const auto skipped = -reinterpret_cast<std::uintptr_t>(p.work) % kCacheLine / sizeof(double);
  auto* rows = reinterpret_cast<Row<Parts>*>(p.work + skipped);
  for (Index i = 0; i < p.rows; ++i) {
    rows[i] = {};
    copy_entries<Parts>(row_of(p.a, i), p.cols, rows[i].parts);
  }
  const Row<Parts> scales = equilibrate(rows, rows + p.rows);
  Row<Parts> t[kColumns] = {};
  for (Index j = 0; j < p.cols; ++j) reflect_column(j, rows, rows + p.rows, t);
  for (Index i = 0; i < p.cols; ++i) {
    for (Index c = Parts * i; c < Parts * p.cols; ++c) {
      row_of(p.t, i)[c] = t[i].parts[c];
      row_of(p.r, i)[c] = rows[i].parts[c] / scales.parts[c];
      rows[i].parts[c] = c == Parts * i ? 1 : 0;
    }
  }
  for (Index i = 0; i < p.rows; ++i) copy_entries<Parts>(rows[i].parts, p.cols, row_of(p.a, i));
}

}  // namespace

void factor(const Panel& panel) { (panel.is_complex ? factor_in<2> : factor_in<1>)(panel); }

}  // namespace kroneig::householder
