#include "kroneig/axis/bands.hpp"

#include <algorithm>

namespace kroneig::KRONEIG_FIELD {
namespace {

// Rows are short, so they go in packs of fixed size, the last of which may overlap its neighbour.
template <int Size>
void apply_in_packs(const Matrix& bands, const View& x, Index begin, Span out) {
  using Pack = Eigen::Array<Scalar, Size, 1>;
  const Index width = bands.cols() / 2;
  const Index last = x.cols() - Size;
  const auto row_of = [data = x.data(), size = x.rows(), stride = x.outerStride()](Index i) {
    return data + wrap(i, size) * stride;
  };
  for (Index row = 0; row < out.rows(); ++row) {
    const Index i = begin + row;
    const Scalar* band = &bands(i, width);
    const Scalar* centre = row_of(i);
    const Scalar* before = row_of(i - 1);
    const Scalar* after = row_of(i + 1);
    const Scalar own = band[0];
    const Scalar left = width > 0 ? band[-1] : 0;
    const Scalar right = width > 0 ? band[1] : 0;
    Scalar* image = out.data() + row * out.outerStride();
    for (Index next = 0; next < last + Size; next += Size) {
      const Index j = std::min(next, last);
      const Pack here = Pack::Map(centre + j);
      Pack sum = Pack::Zero();
      if (width > 0)
        sum = left * (Pack::Map(before + j) - here) + right * (Pack::Map(after + j) - here);
      for (Index d = 2; d <= width; ++d) {
        sum += band[-d] * (Pack::Map(row_of(i - d) + j) - here) +
               band[d] * (Pack::Map(row_of(i + d) + j) - here);
      }
      Pack::Map(image + j) = sum + own * here;
    }
  }
}

}  // namespace

void apply_bands(const Matrix& bands, const View& x, Index begin, Span out) {
  constexpr int kPack = 4;  // The doubles in an AVX register.
  if (x.cols() >= kPack) return apply_in_packs<kPack>(bands, x, begin, out);
  apply_in_packs<1>(bands, x, begin, out);
}

}  // namespace kroneig::KRONEIG_FIELD
