#pragma once

#include <filesystem>

#include "backend/backend.hpp"
#include "core/monitor.hpp"
#include "core/text.hpp"

namespace crustmag {

enum class BackendChoice { automatic, cpu, cuda };
template <>
inline constexpr auto kNames<BackendChoice> = std::to_array<std::string_view>({"auto", "cpu",
                                                                               "cuda"});

/// The folder of the program or shared library that holds this code.
std::filesystem::path own_folder();

/// Whether the CUDA module lies beside the program.
bool cuda_built();

/// The devices that the driver reports; none without a driver. The module is not loaded.
int cuda_device_count();

/// A back end for a job of about `operations` floating-point operations. `automatic` takes a GPU
/// only where the job repays loading its libraries; `cuda` never falls back. `device` wraps round.
std::unique_ptr<Backend> make_backend(BackendChoice choice, double operations, int device = 0,
                                      const Monitor& monitor = {});

/// The back end in a CUDA module at a given path.
std::unique_ptr<Backend> load_cuda_backend(const std::filesystem::path& module, int device);

}  // namespace crustmag
