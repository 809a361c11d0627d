// The scalar field and the matrix types. Everything is row-major, as NumPy's arrays are.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <complex>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <vector>

#include "kroneig/runtime/parallel.hpp"

#if KRONEIG_COMPLEX
#define KRONEIG_FIELD complex_field
#else
#define KRONEIG_FIELD real_field
#endif

namespace kroneig {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr Index kUnlimited = std::numeric_limits<int>::max();
// Stands in for a length of zero, with room below it for rounding errors.
constexpr double kTiny = 1e-290;
// Stands in for the norm of a zero operator. Products with a few epsilons do not underflow.
constexpr double kLeastScale = 1e-100;

using RealMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using RealVector = Eigen::VectorXd;

template <class T>
using Pair = std::array<T, 2>;
template <class T>
using PerAxis = std::vector<T>;
using Shape = PerAxis<Index>;

// The product of the sizes of the axes from `first` up to, but without, `last`.
inline Index volume(const Shape& shape, Index first = 0, Index last = kUnlimited) {
  Index out = 1;
  for (Index a = first; a < std::min(last, static_cast<Index>(shape.size())); ++a) out *= shape[a];
  return out;
}

inline Shape resized(Shape shape, Index axis, Index size) {
  shape[axis] = size;
  return shape;
}

// The positions of the values, which must not be NaN. Equal ones keep their order.
inline std::vector<Index> ascending_order(const RealVector& values) {
  std::vector<Index> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](Index i, Index j) {
    return values[i] < values[j] || (values[i] == values[j] && i < j);
  });
  return order;
}

}  // namespace kroneig

namespace kroneig::KRONEIG_FIELD {

constexpr bool kComplex = KRONEIG_COMPLEX != 0;
using Scalar = std::conditional_t<kComplex, std::complex<double>, double>;
using Matrix = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;
using View = Eigen::Ref<const Matrix>;
using Span = Eigen::Ref<Matrix>;

using Eigen::numext::abs2;
using Eigen::numext::conj;
using Eigen::numext::real;

inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

template <class Container>
Index length(const Container& items) {
  return static_cast<Index>(items.size());
}

// The operations of a product of these three sizes.
inline double flops(Index a, Index b, Index c) {
  return (kComplex ? 8.0 : 2.0) * static_cast<double>(a) * static_cast<double>(b) *
         static_cast<double>(c);
}

// A pass through memory takes as long as this many multiplications for each entry.
constexpr Index kPassWork = 8;

// "Cores" are a matrix whose row j holds the tensor of vector j. A slice sees that as a matrix.
inline Eigen::Map<const Matrix> slice(const View& cores, Index j, Pair<Index> shape) {
  return {cores.data() + j * cores.outerStride(), shape[0], shape[1]};
}

inline Eigen::Map<Matrix> mutable_slice(Span cores, Index j, Pair<Index> shape) {
  return {cores.data() + j * cores.outerStride(), shape[0], shape[1]};
}

}  // namespace kroneig::KRONEIG_FIELD
