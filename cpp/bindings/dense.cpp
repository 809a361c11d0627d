// Dense helpers for the outer loops. Unlike NumPy's, they use the solve's threads and hear Ctrl-C.
#include "bindings/topics.hpp"
#include "kroneig/dense/cholesky.hpp"
#include "kroneig/dense/eigh.hpp"
#include "kroneig/dense/misfit.hpp"
#include "kroneig/dense/products.hpp"
#include "kroneig/dense/qr.hpp"
#include "kroneig/subspace/davidson.hpp"

namespace kroneig::KRONEIG_FIELD {

void bind_dense(py::module_& module) {
  module.def("product", &product, WithoutGil());
  module.def("adjoint_product", &adjoint_product, WithoutGil());
  module.def("product_adjoint", &product_adjoint, WithoutGil());
  module.def("whitened", &whitened, WithoutGil());
#if !KRONEIG_COMPLEX
  module.def(
      "largest_misfit",
      [](const View& a, const View& b, const View& c) {
        require(a.rows() == c.rows() && a.cols() == b.rows() && b.cols() == c.cols(),
                "the shapes in a product do not match");
        const auto table = [](const View& x) {
          return RealTable{x.data(), x.rows(), x.cols(), x.outerStride()};
        };
        return largest_misfit(table(a), table(b), table(c));
      },
      WithoutGil());
#endif
  module.def(
      "new_rows", [](Matrix rows, const View& known) { return new_rows(std::move(rows), known); },
      WithoutGil());
  module.def(
      "triangle",
      [](const View& left, const View& right) {
        require(left.rows() == right.rows() && left.size() > 0, "the panels do not match");
        return TallQR({left, right}, false).r();
      },
      WithoutGil());
  module.def(
      "eigh",
      [](const View& matrix, const std::optional<Matrix>& metric) {
        Eigenpairs pairs = metric ? eigh(matrix, *metric) : eigh(matrix);
        return std::make_pair(std::move(pairs.values), std::move(pairs.vectors));
      },
      py::arg("matrix"), py::arg("metric") = py::none(), WithoutGil());
}

}  // namespace kroneig::KRONEIG_FIELD
