// NumPy arrays as Eigen matrices. Contiguous arguments and all results pass without a copy.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>

#include "bindings/gil.hpp"
#include "kroneig/kronecker/lowrank.hpp"

namespace kroneig::KRONEIG_FIELD {

template <class T>
using NumPy = py::array_t<T, py::array::c_style | py::array::forcecast |
                                 py::detail::npy_api::NPY_ARRAY_ALIGNED_>;

constexpr Index kAnyStack = -1;
constexpr Index kMostAxes = 6;

template <class T>
NumPy<T> contiguous(py::handle source, Index dimensions) {
  // NumPy releases the GIL while it copies.
  auto array = surviving_exit([&] { return NumPy<T>::ensure(source); });
  require(array && (dimensions == kAnyStack ? array.ndim() > 1 && array.ndim() <= kMostAxes + 1
                                            : array.ndim() == dimensions),
          "an array has the wrong number of dimensions");
  return array;
}

// The first dimension by all the others.
inline Eigen::Map<const Matrix> rows_of(const NumPy<Scalar>& array) {
  Index columns = 1;
  for (Index d = 1; d < array.ndim(); ++d) columns *= array.shape(d);
  return {array.data(), array.shape(0), columns};
}

template <class Dense>
py::array to_numpy(Dense matrix, const std::vector<Index>& shape) {
  auto owned = std::make_unique<Dense>(std::move(matrix));
  const py::capsule owner(owned.get(), [](void* data) { delete static_cast<Dense*>(data); });
  return NumPy<typename Dense::Scalar>(shape, owned.release()->data(), owner);
}

// Cores or full grids: an array with one dimension for the vectors, and one for each axis.
struct StackView {
  View rows;
  Shape shape;
};

struct Stack {
  Matrix rows;
  Shape shape;
};

// The part that casters of borrowed arguments share.
template <class T>
struct Borrowed {
  static constexpr auto name = py::detail::const_name("numpy.ndarray");
  template <class>
  using cast_op_type = const T&;
  operator const T&() const { return *value; }

  std::optional<T> value;
  std::vector<NumPy<Scalar>> arrays;
};

}  // namespace kroneig::KRONEIG_FIELD

namespace pybind11::detail {

namespace field = kroneig::KRONEIG_FIELD;

template <class T, int Columns, int Order>
struct type_caster<Eigen::Matrix<T, Eigen::Dynamic, Columns, Order>> {
  using Dense = Eigen::Matrix<T, Eigen::Dynamic, Columns, Order>;
  PYBIND11_TYPE_CASTER(Dense, const_name("numpy.ndarray"));

  bool load(handle source, bool /*convert*/) {
    const auto array = field::contiguous<T>(source, Columns == 1 ? 1 : 2);
    value.resize(array.shape(0), Columns == 1 ? 1 : array.shape(1));
    std::copy_n(array.data(), array.size(), value.data());
    return true;
  }

  static handle cast(Dense matrix, return_value_policy /*policy*/, handle /*parent*/) {
    std::vector<kroneig::Index> shape{matrix.rows(), matrix.cols()};
    shape.resize(Columns == 1 ? 1 : 2);
    return field::to_numpy(std::move(matrix), shape).release();
  }
};

template <>
struct type_caster<field::View> : field::Borrowed<field::View> {
  bool load(handle source, bool /*convert*/) {
    arrays = {field::contiguous<field::Scalar>(source, 2)};
    value.emplace(field::rows_of(arrays[0]));
    return true;
  }
};

template <>
struct type_caster<field::StackView> : field::Borrowed<field::StackView> {
  bool load(handle source, bool /*convert*/) {
    arrays = {field::contiguous<field::Scalar>(source, field::kAnyStack)};
    const auto& array = arrays[0];
    value.emplace(
        field::StackView{field::rows_of(array), {array.shape() + 1, array.shape() + array.ndim()}});
    return true;
  }
};

template <>
struct type_caster<field::Stack> {
  static constexpr auto name = const_name("numpy.ndarray");

  static handle cast(field::Stack stack, return_value_policy /*policy*/, handle /*parent*/) {
    stack.shape.insert(stack.shape.begin(), stack.rows.rows());
    return field::to_numpy(std::move(stack.rows), stack.shape).release();
  }
};

// A block is the tuple (U, core, V, W, ...).
template <>
struct type_caster<field::BlockView> : field::Borrowed<field::BlockView> {
  bool load(handle source, bool /*convert*/) {
    if (!isinstance<tuple>(source) || len(source) < 2) return false;
    const auto parts = reinterpret_borrow<tuple>(source);
    arrays = {field::contiguous<field::Scalar>(parts[1], field::kAnyStack)};
    const auto core = arrays[0];
    field::require(core.ndim() == field::length(parts), "the core does not match the factors");
    kroneig::PerAxis<field::View> factors;
    for (kroneig::Index axis = 1; axis < core.ndim(); ++axis) {
      arrays.push_back(field::contiguous<field::Scalar>(parts[axis == 1 ? 0 : axis], 2));
      const auto& factor = arrays.back();
      field::require(core.shape(axis) == factor.shape(1), "the core does not match the factors");
      field::require(factor.shape(0) > 0, "a factor needs at least one row");
      factors.emplace_back(field::rows_of(factor));
    }
    value.emplace(field::BlockView{std::move(factors), field::rows_of(core)});
    return true;
  }
};

template <>
struct type_caster<field::Block> {
  static constexpr auto name = const_name("tuple");

  static handle cast(field::Block block, return_value_policy /*policy*/, handle /*parent*/) {
    field::Stack core{std::move(block.cores), {}};
    list parts;
    for (field::Matrix& factor : block.factors) {
      core.shape.push_back(factor.cols());
      parts.append(std::move(factor));
    }
    parts.insert(1, std::move(core));
    return tuple(parts).release();
  }
};

}  // namespace pybind11::detail
