// The dense kernels against the one call into BLAS or LAPACK that could stand for each.
#include <cmath>
#include <vector>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/eigh.hpp"
#include "kroneig/dense/products.hpp"
#include "kroneig/dense/qr.hpp"
#include "kroneig/dense/svd.hpp"
#include "kroneig/runtime/blas.hpp"
#include "quadratic.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

using blas::Int;

template <class... Arguments>
void call(const char* real_name, const char* complex_name, Arguments... arguments) {
  static const blas::Routine<Arguments...> routine{
      bench::linked(kComplex ? complex_name : real_name)};
  routine(arguments...);
}

template <class Ours, class Theirs>
void compare(benchmark::State& state, double work, const Ours& ours, const Theirs& theirs) {
  bench::measure(state, {work, 0, bench::seconds_for(theirs)}, ours);
}

// Workspace for LAPACK, enough for a matrix with this longer side.
struct Workspace {
  explicit Workspace(Index side) : size(8 * side * 256) {}

  Index size;
  Vector scalars{size};
  RealVector reals{size};
  std::vector<int> integers = std::vector<int>(size);
  int status = 0;
};

// The arguments are the rows, the depth and the columns of a * b, a^H * b or a * b^H.
template <char Left, char Right>
void multiply(benchmark::State& state) {
  const Index rows = state.range(0), depth = state.range(1), cols = state.range(2);
  const Matrix a = Left == 'N' ? random_matrix(rows, depth, 1) : random_matrix(depth, rows, 1);
  const Matrix b = Right == 'N' ? random_matrix(depth, cols, 2) : random_matrix(cols, depth, 2);
  const auto ours = Left == 'C' ? adjoint_product : (Right == 'C' ? product_adjoint : product);
  compare(
      state, flops(rows, depth, cols), [&] { return ours(a, b); },
      [&] {
        Matrix out(rows, cols);
        blas::routines<Scalar>.gemm(Right, Left, cols, rows, depth, 1, b.data(), b.cols(), a.data(),
                                    a.cols(), 0, out.data(), cols);
      });
}

// The argument is the width. A third as many combinations of the columns of Q are formed.
void qr(benchmark::State& state) {
  const Index width = state.range(0);
  const Matrix tall = random_matrix(kPoints, width, 1);
  const Matrix mix = random_matrix(width, width / 3, 2);
  Workspace work(kPoints);
  compare(
      state, flops(kPoints, width, width + 2 * mix.cols()),
      [&] { return TallQR({tall}, true).q_times(mix); },
      [&] {
        Matrix a = transposed(tall);
        Vector taus(width);
        call("dgeqrf", "zgeqrf", Int(kPoints), Int(width), a.data(), Int(kPoints), taus.data(),
             work.scalars.data(), Int(work.size), &work.status);
        Matrix out = Matrix::Zero(mix.cols(), kPoints);
        copy_transposed(out.leftCols(width), mix);
        call("dormqr", "zunmqr", 'L', 'N', Int(kPoints), Int(mix.cols()), Int(width), a.data(),
             Int(kPoints), taus.data(), out.data(), Int(kPoints), work.scalars.data(),
             Int(work.size), &work.status);
        benchmark::DoNotOptimize(transposed(out));
      });
}

// The argument is the order. The singular values fall to 1e-16, and those above 1e-8 are kept.
void svd(benchmark::State& state) {
  const Index size = state.range(0);
  const RealVector values = RealVector::LinSpaced(size, 0, std::log(1e-16)).array().exp();
  const Matrix a =
      product(random_matrix(size, size, 1) * values.asDiagonal(), random_matrix(size, size, 2));
  Workspace work(size);
  compare(
      state, 0, [&] { return dominant_directions(a, 1e-8 * a.norm(), kUnlimited); },
      [&] {
        Matrix own = a, u = a, v = a;
        RealVector found(size);
        const auto gesdd = [&](auto... real_workspace) {
          call("dgesdd", "zgesdd", 'S', Int(size), Int(size), own.data(), Int(size), found.data(),
               u.data(), Int(size), v.data(), Int(size), work.scalars.data(), Int(work.size),
               real_workspace..., work.integers.data(), &work.status);
        };
        kComplex ? gesdd(work.reals.data()) : gesdd();
      });
}

// The argument is the order.
void eigenpairs(benchmark::State& state) {
  const Index size = state.range(0);
  const Matrix half = random_matrix(size, size, 1);
  const Matrix a = half + half.adjoint();
  Workspace work(size);
  compare(
      state, 0, [&] { return eigh(a); },
      [&] {
        Matrix own = a;
        RealVector values(size);
        const auto heevd = [&](auto... real_workspace) {
          call("dsyevd", "zheevd", 'V', 'L', Int(size), own.data(), Int(size), values.data(),
               work.scalars.data(), Int(work.size), real_workspace..., work.integers.data(),
               Int(work.size), &work.status);
        };
        kComplex ? heevd(work.reals.data(), Int(work.size)) : heevd();
      });
}

BENCHMARK(multiply<'N', 'N'>)
    ->Name(in_field("product"))
    ->Args({kPoints, 32, 8})
    ->Args({kPoints, 32, 32})
    ->Args({kPoints, 96, 96})
    ->Args({4, 24, 900});
BENCHMARK(multiply<'C', 'N'>)
    ->Name(in_field("adjoint_product"))
    ->Args({32, kPoints, 8})
    ->Args({32, kPoints, 32})
    ->Args({96, kPoints, 96});
BENCHMARK(multiply<'N', 'C'>)
    ->Name(in_field("product_adjoint"))
    ->Args({4, 900, 24})
    ->Args({24, 900, 24});
BENCHMARK(qr)->Name(in_field("qr"))->Arg(32)->Arg(96)->Arg(192);
BENCHMARK(svd)->Name(in_field("svd"))->Arg(32)->Arg(96)->Arg(192);
BENCHMARK(eigenpairs)->Name(in_field("eigh"))->Arg(30)->Arg(100)->Arg(400);

}  // namespace
}  // namespace kroneig::KRONEIG_FIELD
