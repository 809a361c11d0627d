// The memory under large matrices. A fresh page costs a fault and must be cleared, which can be
// half of a solve, so on Linux we ask for huge pages and use freed blocks again.
#pragma once

namespace kroneig {

// Whether to keep freed blocks, in the whole process. Those kept so far go back to the system.
void reuse_memory(bool wanted);

}  // namespace kroneig
