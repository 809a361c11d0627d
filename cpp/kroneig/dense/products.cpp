#include "kroneig/dense/products.hpp"

#include <algorithm>

#include "kroneig/dense/tiles.hpp"
#include "kroneig/runtime/blas.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// A matrix or its adjoint, as BLAS takes it.
struct Operand {
  const Scalar* data;
  Index stride;
  bool adjoint;

  Operand(const View& matrix, bool as_adjoint)
      : data(matrix.data()),
        stride(matrix.rows() > 1 ? matrix.outerStride() : matrix.cols()),
        adjoint(as_adjoint) {}

  Operand from(Index row, Index column) const {
    Operand part = *this;
    part.data += adjoint ? column * stride + row : row * stride + column;
    return part;
  }
};

// out = weight * a * b, plus its old value if that is kept.
struct Update {
  double weight;
  bool keep;
};
constexpr Update kOverwrite{1, false};

void multiply_at_once(Span out, Operand a, Operand b, Index depth, Update update) {
  const Index stride = out.rows() > 1 ? out.outerStride() : out.cols();
  constexpr Index kParts = kComplex ? 2 : 1;
  const auto parts = [](Operand x) {
    return tiles::Operand{reinterpret_cast<const double*>(x.data), kParts * x.stride, x.adjoint};
  };
  if (tiles::multiply({reinterpret_cast<double*>(out.data()), kParts * stride, parts(a), parts(b),
                       out.rows(), out.cols(), depth, update.weight, update.keep, kComplex})) {
    return;
  }
  // BLAS is column-major, so it sees the transpose of this equation.
  blas::routines<Scalar>.gemm(b.adjoint ? 'C' : 'N', a.adjoint ? 'C' : 'N', out.cols(), out.rows(),
                              depth, update.weight, b.data, b.stride, a.data, a.stride,
                              update.keep ? 1 : 0, out.data(), stride);
}

// On this thread, halved until the parts are short, with polls in between.
void multiply(Span out, Operand a, Operand b, Index depth, Update update) {
  const Index rows = out.rows();
  const Index cols = out.cols();
  const double work = flops(rows, cols, depth);
  if (work == 0) return;
  if (work <= blas::kLongestCall) {
    poll_after(work);
    return multiply_at_once(out, a, b, depth, update);
  }
  const Index half = std::max({rows, cols, depth}) / 2;
  if (rows >= std::max(cols, depth)) {
    multiply(out.topRows(half), a, b, depth, update);
    multiply(out.bottomRows(rows - half), a.from(half, 0), b, depth, update);
  } else if (cols >= depth) {
    multiply(out.leftCols(half), a, b, depth, update);
    multiply(out.rightCols(cols - half), a, b.from(0, half), depth, update);
  } else {
    multiply(out, a, b, half, update);
    multiply(out, a.from(0, half), b.from(half, 0), depth - half, {update.weight, true});
  }
}

// Each thread takes a range of the result's longer side.
void multiply_by_sides(Span out, const View& a, const View& b, Update update) {
  require(a.cols() == b.rows() && out.rows() == a.rows() && out.cols() == b.cols(),
          "the shapes in a product do not match");
  const double work = flops(a.rows(), a.cols(), b.cols());
  if (work == 0) {
    if (!update.keep) out.setZero();
    return;
  }
  const Operand left(a, false);
  const Operand right(b, false);
  const bool tall = out.rows() >= out.cols();
  parallel_ranges(tall ? out.rows() : out.cols(), work, [&](Index, Index begin, Index size) {
    if (tall) {
      multiply(out.middleRows(begin, size), left.from(begin, 0), right, a.cols(), update);
    } else {
      multiply(out.middleCols(begin, size), left, right.from(0, begin), a.cols(), update);
    }
  });
}

// Each thread takes a range of the long inner dimension, and their parts are summed in order.
void multiply_by_depth(Span out, Operand a, Operand b, Index depth, Update update) {
  const double work = flops(out.rows(), out.cols(), depth);
  if (work == 0) {
    if (!update.keep) out.setZero();
    return;
  }
  std::vector<Matrix> parts(threads() - 1);
  parallel_ranges(depth, work, [&](Index p, Index begin, Index size) {
    if (p > 0) parts[p - 1].resize(out.rows(), out.cols());
    multiply(p > 0 ? Span(parts[p - 1]) : out, a.from(0, begin), b.from(begin, 0), size,
             p > 0 ? Update{update.weight, false} : update);
  });
  for (const Matrix& part : parts) {
    if (part.size() > 0) out += part;
  }
}

}  // namespace

void set_product(Span out, const View& a, const View& b, double weight) {
  multiply_by_sides(out, a, b, {weight, false});
}

void add_product(Span out, const View& a, const View& b, double weight) {
  multiply_by_sides(out, a, b, {weight, true});
}

void add_adjoint_product(Span out, const View& a, const View& b) {
  require(a.rows() == b.rows() && out.rows() == a.cols() && out.cols() == b.cols(),
          "the shapes in a product do not match");
  multiply_by_depth(out, {a, true}, {b, false}, a.rows(), {1, true});
}

Matrix product(const View& a, const View& b) {
  Matrix out(a.rows(), b.cols());
  set_product(out, a, b);
  return out;
}

Matrix adjoint_product(const View& a, const View& b) {
  require(a.rows() == b.rows(), "the shapes in a product do not match");
  Matrix out(a.cols(), b.cols());
  multiply_by_depth(out, {a, true}, {b, false}, a.rows(), kOverwrite);
  return out;
}

Matrix product_adjoint(const View& a, const View& b) {
  require(a.cols() == b.cols(), "the shapes in a product do not match");
  Matrix out(a.rows(), b.rows());
  multiply_by_depth(out, {a, false}, {b, true}, a.cols(), kOverwrite);
  return out;
}

void multiply_slices(Scalar* out, const View& a, const Scalar* in, Index count, Index columns,
                     double weight, bool keep) {
  const auto target = [&](Index s) {
    return Eigen::Map<Matrix>(out + s * a.rows() * columns, a.rows(), columns);
  };
  const auto source = [&](Index s) {
    return Eigen::Map<const Matrix>(in + s * a.cols() * columns, a.cols(), columns);
  };
  const double work = flops(a.size(), count, columns);
  if (count == 1 || work == 0) {
    for (Index s = 0; s < count; ++s) multiply_by_sides(target(s), a, source(s), {weight, keep});
    return;
  }
  parallel_ranges(count, work, [&](Index, Index begin, Index size) {
    for (Index s = begin; s < begin + size; ++s) {
      multiply(target(s), {a, false}, {source(s), false}, a.cols(), {weight, keep});
    }
  });
}

}  // namespace kroneig::KRONEIG_FIELD
