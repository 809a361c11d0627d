// Dense products. Every kernel multiplies through these, which use the caller's threads.
#pragma once

#include "kroneig/dense/types.hpp"

namespace kroneig::KRONEIG_FIELD {

// out = weight * a * b
void set_product(Span out, const View& a, const View& b, double weight = 1);
// out += weight * a * b
void add_product(Span out, const View& a, const View& b, double weight = 1);
// out += a^H * b
void add_adjoint_product(Span out, const View& a, const View& b);

Matrix product(const View& a, const View& b);
Matrix adjoint_product(const View& a, const View& b);  // a^H * b
Matrix product_adjoint(const View& a, const View& b);  // a * b^H

// Slice s of `out` becomes weight * a * (slice s of `in`), plus its old value if that is kept. The
// slices are `count` consecutive matrices with so many columns.
void multiply_slices(Scalar* out, const View& a, const Scalar* in, Index count, Index columns,
                     double weight, bool keep);

}  // namespace kroneig::KRONEIG_FIELD
