// The lower envelope of a separated potential.
#pragma once

#include "kroneig/pencil.hpp"

namespace kroneig::KRONEIG_FIELD {

// Entry i is the least over j of row i of `left` times row j of `right`.
RealVector row_minima(const RealMatrix& left, const RealMatrix& right);

// Entry (a, b) is the Rayleigh quotient of the product of column a of x and column b of y.
RealMatrix product_quotients(const Pencil& pencil, const View& x, const View& y);

}  // namespace kroneig::KRONEIG_FIELD
