// Eigen has no hook for its memory, so the linker sends our own calls of malloc and free here.
#include "kroneig/runtime/memory.hpp"

#ifdef KRONEIG_WRAP_MALLOC

#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <utility>

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names.
extern "C" void* __real_malloc(std::size_t bytes);
extern "C" void __real_free(void* memory);

namespace kroneig {
namespace {

// Smaller blocks stay in the C library's heap anyway.
constexpr std::size_t kLeastBytesKept = std::size_t{128} << 10;
// Twice a huge page, so that a whole one lies inside.
constexpr std::size_t kLeastBytesForHugePages = std::size_t{4} << 20;
// The C library maps such a block by itself, and can lengthen it without a copy.
constexpr std::size_t kLeastBytesMapped = std::size_t{32} << 20;
// A block serves a request down to this part of its size.
constexpr double kLeastFilling = 0.5;

struct Spare {
  void* memory = nullptr;
  std::size_t bytes = 0;
};

class Spares {
 public:
  // Nobody waits for the lock, so a fork cannot leave a child stuck on it.
  bool try_lock() { return !busy_.exchange(true, std::memory_order_acquire); }
  void unlock() { busy_.store(false, std::memory_order_release); }

  bool keep(Spare block) {
    for (Spare& slot : slots_) {
      if (slot.memory == nullptr) return (slot = block).memory != nullptr;
    }
    return false;
  }

  // The smallest that holds so much and is not far too large, or else the largest below.
  Spare take(std::size_t bytes) {
    Spare* above = nullptr;
    Spare* below = nullptr;
    for (Spare& slot : slots_) {
      if (kLeastFilling * static_cast<double>(slot.bytes) > static_cast<double>(bytes)) continue;
      if (slot.bytes >= bytes && (above == nullptr || slot.bytes < above->bytes)) above = &slot;
      if (slot.bytes < bytes && (below == nullptr || slot.bytes > below->bytes)) below = &slot;
    }
    Spare* best = above != nullptr ? above : below;
    return best != nullptr ? std::exchange(*best, {}) : Spare();
  }

  // Frees at least so much, if there is so much.
  void release(std::size_t bytes) {
    std::size_t freed = 0;
    for (Spare& slot : slots_) {
      if (freed >= bytes) return;
      freed += slot.bytes;
      __real_free(std::exchange(slot, {}).memory);
    }
  }

 private:
  std::atomic<bool> busy_{false};
  std::array<Spare, 64> slots_;
};

Spares spares;
std::atomic<bool> is_reusing{false};

void* with_huge_pages(void* memory, std::size_t bytes) {
  if (memory == nullptr || bytes < kLeastBytesForHugePages) return memory;
  // From the start of the first page, since a block with two kinds of pages cannot be remapped.
  const std::size_t before = reinterpret_cast<std::uintptr_t>(memory) % sysconf(_SC_PAGESIZE);
  // It is only advice, so a refusal does no harm.
  madvise(static_cast<char*>(memory) - before, before + malloc_usable_size(memory), MADV_HUGEPAGE);
  return memory;
}

void* allocate_large(std::size_t bytes) {
  Spare block;
  if (is_reusing && spares.try_lock()) {
    block = spares.take(bytes);
    // What is added is also given back, so that the spares do not raise the peak.
    if (block.bytes < bytes) spares.release(bytes - block.bytes);
    spares.unlock();
  }
  if (block.bytes >= bytes) return block.memory;
  void* longer = block.bytes >= kLeastBytesMapped ? std::realloc(block.memory, bytes) : nullptr;
  if (longer == nullptr) __real_free(block.memory);
  return with_huge_pages(longer != nullptr ? longer : __real_malloc(bytes), bytes);
}

bool keep_if_large(void* memory) {
  const std::size_t bytes = is_reusing ? malloc_usable_size(memory) : 0;
  if (bytes < kLeastBytesKept || !spares.try_lock()) return false;
  const bool is_kept = spares.keep({memory, bytes});
  spares.unlock();
  return is_kept;
}

}  // namespace

void reuse_memory(bool wanted) {
  is_reusing = wanted;
  if (!spares.try_lock()) return;
  spares.release(SIZE_MAX);
  spares.unlock();
}

}  // namespace kroneig

extern "C" void* __wrap_malloc(std::size_t bytes) {
  return bytes < kroneig::kLeastBytesKept ? __real_malloc(bytes) : kroneig::allocate_large(bytes);
}

extern "C" void __wrap_free(void* memory) {
  if (!kroneig::keep_if_large(memory)) __real_free(memory);
}
// NOLINTEND(bugprone-reserved-identifier)

#else

void kroneig::reuse_memory(bool /*wanted*/) {}

#endif
