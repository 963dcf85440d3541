#include "device_memory.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <cstring>
#include <map>

namespace cuda_double {
namespace {

struct Allocation {
  std::size_t bytes;
  char* pages;
  std::size_t length;  // Without the guard page.
};

std::map<const char*, Allocation> allocations;
int open_accesses = 0;

std::size_t page_size() {
  return sysconf(_SC_PAGESIZE);
}

void protect_all(int protection) {
  for (const auto& [start, allocation] : allocations) {
    mprotect(allocation.pages, allocation.length, protection);
  }
}

}  // namespace

void* allocate(std::size_t bytes) {
  const std::size_t length = (bytes / page_size() + 1) * page_size();
  void* mapped = mmap(nullptr, length + page_size(), PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) {
    return nullptr;
  }
  madvise(mapped, length, MADV_HUGEPAGE);
  auto* const pages = static_cast<char*>(std::memset(mapped, 0xFF, length));
  mprotect(pages, length + page_size(), PROT_NONE);

  char* const start = pages + length - (bytes + 7) / 8 * 8;
  allocations[start] = {bytes, pages, length};
  return start;
}

bool release(void* data) {
  const auto entry = allocations.extract(static_cast<const char*>(data));
  return entry && munmap(entry.mapped().pages, entry.mapped().length + page_size()) == 0;
}

bool on_device(const void* data, std::size_t bytes) {
  const auto* const start = static_cast<const char*>(data);
  auto after = allocations.upper_bound(start);
  return after != allocations.begin() &&
         start + bytes <= std::prev(after)->first + std::prev(after)->second.bytes;
}

Access::Access() {
  if (open_accesses++ == 0) {
    protect_all(PROT_READ | PROT_WRITE);
  }
}

Access::~Access() {
  if (--open_accesses == 0) {
    protect_all(PROT_NONE);
  }
}

}  // namespace cuda_double
