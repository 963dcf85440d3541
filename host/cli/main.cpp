#include <cstdio>
#include <cstdlib>

#include "cli/command.hpp"

int main(int argc, char** argv) {
  const int status = crustmag::run_program(argc, argv);
  if (status == 1) {
    // HDF5's exit handler can crash on a file that it failed to write.
    std::fflush(nullptr);
    std::_Exit(status);
  }
  return status;
}
