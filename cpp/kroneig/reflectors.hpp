// Householder reflectors I - tau v v^H. Vectors are rows here, so that they are contiguous.
#pragma once

#include "kroneig/types.hpp"

namespace kroneig::KRONEIG_FIELD {

struct Reflection {
  Scalar tau;
  double image;  // The reflector's adjoint takes the vector to (image, 0, ..., 0).
};

// Overwrites the vector with its reflector v, whose first entry is 1.
Reflection make_reflector(Scalar* vector, Index size);

// Multiplies each row by H_0 H_1 ... or by the adjoint of that, in blocks. Reflector i is row i of
// `reflectors`, and is zero before entry i.
void reflect(Span rows, const View& reflectors, const Scalar* taus, bool adjoint);

}  // namespace kroneig::KRONEIG_FIELD
