#include <Eigen/Core>

#include "kroneig/runtime/parallel.hpp"
#include "measure.hpp"

extern "C" void dgemm_(const char*, const char*, const int*, const int*, const int*, const double*,
                       const double*, const int*, const double*, const int*, const double*, double*,
                       const int*);

namespace kroneig::bench {
namespace {

constexpr int kSize = 768;
constexpr double kFlops = 2.0 * kSize * kSize * kSize;

struct Square {
  Eigen::MatrixXd a = Eigen::MatrixXd::Random(kSize, kSize);
  Eigen::MatrixXd out = a;

  double by_blas() {
    const double one = 1;
    dgemm_("N", "N", &kSize, &kSize, &kSize, &one, a.data(), &kSize, a.data(), &kSize, &one,
           out.data(), &kSize);
    return out(0, 0);
  }

  double by_eigen() { return (out.noalias() += a * a)(0, 0); }
};

void product_in_blas(benchmark::State& state) {
  Square square;
  measure(state, {kFlops}, [&] { return square.by_blas(); });
}

// With the instructions that the kernels use; BLAS may have wider ones.
void product_in_eigen(benchmark::State& state) {
  Square square;
  measure(state, {kFlops}, [&] { return square.by_eigen(); });
}

}  // namespace

double product_rate() {
  static const double rate = [] {
    Square square;
    return kFlops / seconds_for([&] { square.by_blas(); });
  }();
  return rate;
}

BENCHMARK(product_in_blas);
BENCHMARK(product_in_eigen);

}  // namespace kroneig::bench

int main(int count, char** arguments) {
  benchmark::Initialize(&count, arguments);
  if (benchmark::ReportUnrecognizedArguments(count, arguments)) return 1;
  benchmark::SetDefaultTimeUnit(benchmark::kMillisecond);
  const kroneig::FlushSubnormals flush;
  kroneig::set_threads(1);
  benchmark::RunSpecifiedBenchmarks();
}
