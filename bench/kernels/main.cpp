#include <dlfcn.h>

#include <Eigen/Core>

#include "kroneig/runtime/blas.hpp"
#include "measure.hpp"

namespace kroneig::bench {

void* linked(const std::string& name) {
  void* address = dlsym(RTLD_DEFAULT, (name + "_").c_str());
  if (address == nullptr) throw std::runtime_error("the linked LAPACK lacks " + name);
  return address;
}

double product_rate() {
  static const double rate = [] {
    constexpr Index kSize = 768;
    const Eigen::MatrixXd a = Eigen::MatrixXd::Random(kSize, kSize);
    Eigen::MatrixXd out = a;
    return 2.0 * kSize * kSize * kSize / seconds_for([&] {
             blas::routines<double>.gemm('N', 'N', kSize, kSize, kSize, 1, a.data(), kSize,
                                         a.data(), kSize, 0, out.data(), kSize);
           });
  }();
  return rate;
}

}  // namespace kroneig::bench

int main(int count, char** arguments) {
  benchmark::Initialize(&count, arguments);
  if (benchmark::ReportUnrecognizedArguments(count, arguments)) return 1;
  benchmark::SetDefaultTimeUnit(benchmark::kMillisecond);
  kroneig::blas::load(kroneig::bench::linked);
  const kroneig::FlushSubnormals flush;
  kroneig::set_threads(1);
  benchmark::RunSpecifiedBenchmarks();
}
