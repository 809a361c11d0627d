// A fresh matrix costs a page fault every 4 kB, which can be a third of a solve. Like NumPy, we ask
// Linux for huge pages. Eigen has no hook for that, so the linker sends our own calls of malloc
// here.
#ifdef KRONEIG_WRAP_MALLOC

#include <sys/mman.h>
#include <unistd.h>

#include <cstddef>
#include <cstdint>

namespace {

// Twice a huge page, so that a whole one lies inside.
constexpr std::size_t kLeastBytesForHugePages = std::size_t{4} << 20;

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names.
extern "C" void* __real_malloc(std::size_t bytes);

extern "C" void* __wrap_malloc(std::size_t bytes) {
  void* memory = __real_malloc(bytes);
  if (memory != nullptr && bytes >= kLeastBytesForHugePages) {
    const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
    const std::size_t skipped = page - reinterpret_cast<std::uintptr_t>(memory) % page;
    // It is only advice, so a refusal does no harm.
    madvise(static_cast<char*>(memory) + skipped, bytes - skipped, MADV_HUGEPAGE);
  }
  return memory;
}
// NOLINTEND(bugprone-reserved-identifier)

#endif
