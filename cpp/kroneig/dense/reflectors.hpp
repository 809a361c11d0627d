// Householder reflectors I - tau v v^H. Vectors are rows here, so that they are contiguous.
#pragma once

#include "kroneig/dense/types.hpp"

namespace kroneig::KRONEIG_FIELD {

// Reflectors are applied in blocks of this many, which is two tiles of a real product.
constexpr Index kReflectorBlock = 24;

// LAPACK stores reflector i after entry i of row i. This writes its 1 and the zeros before that.
void spell_out_reflectors(Span rows);

// Multiplies each row by H_0 H_1 ... or by the adjoint of that, in blocks. Reflector i is row i of
// `reflectors`, and is zero before entry i.
void reflect(Span rows, const View& reflectors, const Scalar* taus, bool adjoint);

}  // namespace kroneig::KRONEIG_FIELD
