// Dense products. Every kernel multiplies through these, which use the caller's threads.
#pragma once

#include "kroneig/dense/types.hpp"

namespace kroneig::KRONEIG_FIELD {

// out = a * b
void set_product(Span out, const View& a, const View& b);
// out += weight * a * b
void add_product(Span out, const View& a, const View& b, double weight = 1);
// out += a^H * b
void add_adjoint_product(Span out, const View& a, const View& b);

Matrix product(const View& a, const View& b);
Matrix adjoint_product(const View& a, const View& b);  // a^H * b
Matrix product_adjoint(const View& a, const View& b);  // a * b^H

// left * C * right^T for each core C.
Matrix transform(const View& cores, const View& left, const View& right);

// The cores stacked so that the index of `axis` runs along the columns.
Matrix unfold(const View& cores, Shape shape, Index axis);

}  // namespace kroneig::KRONEIG_FIELD
