#pragma once

#include <unistd.h>

#include <cstdint>
#include <filesystem>
#include <fstream>

#include "core/error.hpp"
#include "core/text.hpp"

namespace crustmag {

/// Writes a fuzzer's input to this process's one scratch file.
inline std::string as_file(const std::uint8_t* data, std::size_t size) {
  static const std::string path =
      std::filesystem::temp_directory_path() / fmt::format("crustmag-fuzz-{}", getpid());
  std::ofstream(path, std::ios::binary)
      .write(reinterpret_cast<const char*>(data), static_cast<std::streamsize>(size));
  return path;
}

/// Input may be refused, with a printable message. Any other exception ends the run as a finding.
template <class Read>
void read_or_refuse(const Read& read) {
  try {
    read();
  } catch (const InputError& error) {
    if (!is_utf8(error.what())) {
      std::abort();
    }
  }
}

}  // namespace crustmag
