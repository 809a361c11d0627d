// Work on blocks of six vectors. The argument is their rank.
#include "quadratic.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

constexpr Index kVectors = 6;

// Each of the three factors of each axis reads a panel and writes one.
void apply(benchmark::State& state) {
  const auto pencil = quadratic();
  const Block x = random_block(state.range(0), kVectors);
  bench::measure(state, {0, 12 * bytes(x.factors[0].size())},
                 [&] { return pencil->image(x, 1, Vector::Ones(kVectors)).assemble(); });
}

// Three factors on each axis, and four terms on the cores.
void projection(benchmark::State& state) {
  const Index rank = state.range(0);
  const auto pencil = quadratic();
  const Block x = random_block(rank, kVectors);
  bench::measure(state, {flops(6 * kPoints + 8 * kVectors * rank, rank, rank)},
                 [&] { return pencil->gram(x, 1, 1); });
}

// To a third of the rank. Counts only the QR of the factors and the product with its Q.
void truncation(benchmark::State& state) {
  const Index rank = state.range(0);
  const Expansion sum(random_block(rank, kVectors));
  bench::measure(state, {2 * flops(kPoints, rank, rank + 2 * (rank / 3))},
                 [&] { return sum.truncate({0, 0, rank / 3}); });
}

BENCHMARK(apply)->Name(in_field("apply"))->Arg(32)->Arg(96);
BENCHMARK(projection)->Name(in_field("projection"))->Arg(32)->Arg(96);
BENCHMARK(truncation)->Name(in_field("truncation"))->Arg(32)->Arg(96)->Arg(192);

}  // namespace
}  // namespace kroneig::KRONEIG_FIELD
