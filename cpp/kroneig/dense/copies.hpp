// Copies and transposes. Compiled once, they are faster than Eigen's and shorten the build.
#pragma once

#include "kroneig/dense/types.hpp"

namespace kroneig::KRONEIG_FIELD {

// The shapes must agree, and the operands must not overlap.
void copy(Span out, const View& from);
void copy_transposed(Span out, const View& from);

Matrix copied(const View& from);
Matrix transposed(const View& from);
Matrix adjoint_of(const View& from);
Matrix chosen_rows(const View& from, const std::vector<Index>& rows);
RealVector chosen_entries(const RealVector& from, const std::vector<Index>& entries);

}  // namespace kroneig::KRONEIG_FIELD
