#include "kroneig/products.hpp"

#include <algorithm>

#include "kroneig/tiles.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// Sums part(out, begin, length) over ranges of a long inner dimension, in a fixed order.
template <class Part>
void add_in_parts(Span out, Index depth, const Part& part) {
  std::vector<Matrix> sums(threads());
  parallel_ranges(depth, flops(out.rows(), out.cols(), depth),
                  [&](Index p, Index begin, Index size) {
                    if (p > 0) sums[p].setZero(out.rows(), out.cols());
                    part(p > 0 ? Span(sums[p]) : out, begin, size);
                  });
  for (const Matrix& sum : sums) {
    if (sum.size() > 0) out += sum;
  }
}

}  // namespace

void add_product(Span out, const View& a, const View& b, double weight) {
  require(a.cols() == b.rows() && out.rows() == a.rows() && out.cols() == b.cols(),
          "the shapes in a product do not match");
  const double work = flops(a.rows(), a.cols(), b.cols());
  if (a.rows() >= b.cols()) {
    parallel_ranges(a.rows(), work, [&](Index, Index begin, Index size) {
      tiles::add_product(out.middleRows(begin, size), a.middleRows(begin, size), b, weight);
    });
  } else {
    parallel_ranges(b.cols(), work, [&](Index, Index begin, Index size) {
      tiles::add_product(out.middleCols(begin, size), a, b.middleCols(begin, size), weight);
    });
  }
}

void add_adjoint_product(Span out, const View& a, const View& b) {
  require(a.rows() == b.rows() && out.rows() == a.cols() && out.cols() == b.cols(),
          "the shapes in a product do not match");
  add_in_parts(out, a.rows(), [&](const Span& sum, Index begin, Index size) {
    tiles::add_adjoint_product(sum, a.middleRows(begin, size), b.middleRows(begin, size));
  });
}

Matrix product(const View& a, const View& b) {
  Matrix out = Matrix::Zero(a.rows(), b.cols());
  add_product(out, a, b);
  return out;
}

Matrix adjoint_product(const View& a, const View& b) {
  Matrix out = Matrix::Zero(a.cols(), b.cols());
  add_adjoint_product(out, a, b);
  return out;
}

Matrix product_adjoint(const View& a, const View& b) {
  require(a.cols() == b.cols(), "the shapes in a product do not match");
  Matrix out = Matrix::Zero(a.rows(), b.rows());
  add_in_parts(out, a.cols(), [&](const Span& sum, Index begin, Index size) {
    tiles::add_product_adjoint(sum, a.middleCols(begin, size), b.middleCols(begin, size));
  });
  return out;
}

Matrix transform(const View& cores, const View& left, const View& right) {
  const Shape from{left.cols(), right.cols()};
  const Shape to{left.rows(), right.rows()};
  require(cores.cols() == from[0] * from[1], "the cores do not match the factors");
  const Matrix transposed = right.transpose();
  Matrix out = Matrix::Zero(cores.rows(), to[0] * to[1]);
  parallel_for(cores.rows(), flops(cores.rows(), to[0] * from[1], from[0] + to[1]), [&](Index j) {
    add_product(mutable_slice(out, j, to), product(left, slice(cores, j, from)), transposed);
  });
  return out;
}

Matrix unfold(const View& cores, Shape shape, Index axis) {
  const Index height = shape[1 - axis];
  Matrix out(cores.rows() * height, shape[axis]);
  for (Index j = 0; j < cores.rows(); ++j) {
    if (axis == 0) {
      out.middleRows(j * height, height) = slice(cores, j, shape).transpose();
    } else {
      out.middleRows(j * height, height) = slice(cores, j, shape);
    }
  }
  return out;
}

}  // namespace kroneig::KRONEIG_FIELD
