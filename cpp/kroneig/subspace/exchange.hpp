// The symmetry of identical particles. The axes of a group share one basis, so that an exchange of
// two of them acts on the cores alone.
#pragma once

#include "kroneig/dense/types.hpp"

namespace kroneig::KRONEIG_FIELD {

struct Exchange {
  struct Group {
    Shape axes;   // ascending
    double sign;  // of a vector under each swap
  };
  std::vector<Group> groups;

  void check(const Shape& dims) const;
  // The first axis of its group, or else itself.
  Index leader(Index axis) const;
  // Projects each core on the class.
  void symmetrise(Span cores, const Shape& shape) const;
};

}  // namespace kroneig::KRONEIG_FIELD
