#pragma once

#include "tasks/multipole.hpp"

// The iterative solver's heavy work as vector loops. Each does one column of its task, on one
// thread.
namespace crustmag::cpu {

void do_column(const task::Interact<float>& work, Index rows, Index group);
void do_column(const task::Interact<double>& work, Index rows, Index group);
void do_column(const task::Interpolate<float>& work, Index rows, Index cell);
void do_column(const task::Interpolate<double>& work, Index rows, Index cell);

/// Backend::solve_blocks for one.
void solve_block(View factor, View values);

}  // namespace crustmag::cpu
