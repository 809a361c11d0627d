// The doubles of one AVX or AVX-512 register. Eigen's arrays give the same instructions, but take
// seconds to compile, and cannot load a part of a register.
#pragma once

#include <immintrin.h>

#include "kroneig/dense/tiles.hpp"

// NOLINTBEGIN(portability-simd-intrinsics)
namespace kroneig::tiles {

#ifdef __AVX512F__

constexpr Index kPack = 8;
constexpr Index kRegisters = 32;
using Pack = __m512d;

// The first lanes of a pack. Memory under the others is not touched, and loads as zero.
class Lanes {
 public:
  explicit Lanes(Index count) : mask_(count >= kPack ? 0xFF : (1U << count) - 1) {}
  Pack load(const double* from) const { return _mm512_maskz_loadu_pd(mask_, from); }
  void store(double* to, Pack x) const { _mm512_mask_storeu_pd(to, mask_, x); }

 private:
  __mmask8 mask_;
};

inline double sum_of(Pack x) {
  x += _mm512_maskz_shuffle_f64x2(0xFF, x, x, 0x4E);
  x += _mm512_maskz_shuffle_f64x2(0xFF, x, x, 0xB1);
  return x[0] + x[1];
}

// Takes the lanes for complex numbers.
inline Pack times_i(Pack x) {
  return _mm512_maskz_permute_pd(0xFF, x, 0x55) * Pack{-1, 1, -1, 1, -1, 1, -1, 1};
}

#else

constexpr Index kPack = 4;
constexpr Index kRegisters = 16;
using Pack = __m256d;

class Lanes {
 public:
  explicit Lanes(Index count)
      : mask_(_mm256_cmpgt_epi64(_mm256_set1_epi64x(count), _mm256_setr_epi64x(0, 1, 2, 3))) {}
  Pack load(const double* from) const { return _mm256_maskload_pd(from, mask_); }
  void store(double* to, Pack x) const { _mm256_maskstore_pd(to, mask_, x); }

 private:
  __m256i mask_;
};

inline double sum_of(Pack x) { return (x[0] + x[2]) + (x[1] + x[3]); }
inline Pack times_i(Pack x) { return _mm256_permute_pd(x, 0x5) * Pack{-1, 1, -1, 1}; }

#endif

using LoosePack [[gnu::vector_size(sizeof(Pack)), gnu::aligned(sizeof(double))]] = double;

inline Pack load(const double* from) { return *reinterpret_cast<const LoosePack*>(from); }
inline void store(double* to, Pack x) { *reinterpret_cast<LoosePack*>(to) = x; }

}  // namespace kroneig::tiles
// NOLINTEND(portability-simd-intrinsics)
