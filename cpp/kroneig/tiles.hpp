// Single-threaded products, the innermost loops of the library.
#pragma once

#include "kroneig/types.hpp"

namespace kroneig::KRONEIG_FIELD::tiles {

void add_product(Span out, const View& a, const View& b, double weight);
void add_adjoint_product(Span out, const View& a, const View& b);
void add_product_adjoint(Span out, const View& a, const View& b);

}  // namespace kroneig::KRONEIG_FIELD::tiles
