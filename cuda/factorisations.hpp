#pragma once

#include "backend/backend.hpp"
#include "device.hpp"

// The Backend methods of the same names, by cuSOLVER and cuBLAS.
namespace crustmag::gpu {

void cholesky(Device& device, View a);
void cholesky_blocks(Device& device, View blocks);
void solve_blocks(Device& device, View factors, View values);
void inverse_diagonal(Device& device, View l, View out);
void absorb(Device& device, View l, View b);
std::unique_ptr<Reduction> reduce(Device& device, View bordered);

}  // namespace crustmag::gpu
