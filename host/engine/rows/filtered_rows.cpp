#include "rows/filtered_rows.hpp"

#include "tasks/task.hpp"

namespace crustmag {
namespace {

Matrix picked_columns(Backend& backend, View from, View picks, Index width) {
  Matrix to(backend, from.rows, width * picks.cols);
  backend.run(task::PickColumns{from, picks, width, to});
  return to;
}

}  // namespace

FilterRoom::FilterRoom(const PlacedRows& rows, const Batch& batch, Index terms, Index outliers,
                       bool drifts)
    : matrices{{rows.backend(), 3, rows.components * batch.strips},
               {rows.backend(), kFilterStepSize, rows.components * batch.points},
               {rows.backend(), std::max<Index>(terms + outliers + (drifts ? kDriftTerms : 0), 1),
                rows.components * batch.points}},
      rows_(rows),
      batch_(batch),
      terms_(terms),
      lengths_(rows.backend(), terms + outliers, matrices.segments->cols),
      totals_(rows.backend(), task::Filters::total_rows, matrices.segments->cols) {}

task::Filters FilterRoom::build(const PlacedNoise& noise) {
  const Index blocks = matrices.segments->cols;
  if (noise.blocks.empty()) {
    uniform_ = {rows_.backend(), std::vector<task::BlockRecord>(blocks)};
  }
  const task::Filters filters{
      rows_.tables(batch_),
      terms_,
      noise.blocks.empty() ? uniform_
                           : noise.blocks.part(rows_.components * batch_.first_strip, blocks),
      noise.weights.empty() ? View{} : rows_.of_batch(noise.weights, batch_),
      noise.sizes.empty() ? View{} : noise.sizes->col_range(batch_.first_point, batch_.points),
      matrices.segments,
      matrices.steps,
      matrices.vectors,
      lengths_,
      totals_};
  rows_.backend().run(task::BuildFilters{filters});
  return filters;
}

void FilteredRows::run(const FilterMatrices& filters, Index per_strip, const Batch& batch,
                       View block) const {
  const Index first = batch.first_point * components_;
  View steps = filters.steps;
  steps.stride = steps.cols == 1 ? 0 : steps.stride;
  backend_.filter(block, {.segments = filters.segments->col_range(batch.first_strip * per_strip,
                                                                  batch.strips * per_strip),
                          .steps = steps.col_range(first, block.cols),
                          .trends = filters.vectors->col_range(first, block.cols),
                          .interleave = per_strip,
                          .origin = first});
}

void FilteredRows::filter(const Batch& batch, View block) const {
  run(blocks_, components_, batch, block);
  if (!shifts_.segments.empty()) {
    run(shifts_, 1, batch, block);
  }
}

void FilteredRows::filter_bordered(const Batch& batch, View block) const {
  filter(batch, block.row_range(1, block.rows - 1));
  backend_.copy(data_->col_range(batch.first_point * components_, block.cols), Op::plain,
                block.row_range(0, 1));
}

FilteredRows FilteredRows::only(std::span<const Index> chosen) const {
  FilteredRows some(backend_, components_, {});
  std::vector<double> numbers;
  for (const Index s : chosen) {
    some.strips_.emplace_back(strips_[s]).first = std::ssize(numbers);
    for (Index p = strips_[s].first; p < strips_[s].first + strips_[s].count; ++p) {
      numbers.push_back(task::real(p));
      some.own_positions_.push_back(positions_[p]);
    }
  }
  const Matrix points = row_of(backend_, numbers);
  const Matrix strips = row_of(backend_, std::vector<double>(chosen.begin(), chosen.end()));

  const auto picked = [&](const FilterMatrices& all, Index per_strip) {
    FilterMatrices own{picked_columns(backend_, all.segments, strips, per_strip),
                       all.steps->cols == 1
                           ? copied(backend_, all.steps)
                           : picked_columns(backend_, all.steps, points, components_),
                       picked_columns(backend_, all.vectors, points, components_)};
    std::vector<double> firsts;
    for (Index k = 0; k < own.segments->cols; ++k) {
      firsts.push_back(task::real(components_ * some.strips_[k / per_strip].first + k % per_strip));
    }
    backend_.copy(row_of(backend_, firsts), Op::plain, own.segments->row_range(0, 1));
    return own;
  };
  some.positions_ = some.own_positions_;
  some.places_ = picked_columns(backend_, places_, points, 1);
  some.axes_ = picked_columns(backend_, axes_, points, 1);
  some.data_ = picked_columns(backend_, data_, points, components_);
  some.blocks_ = picked(blocks_, components_);
  if (!shifts_.segments.empty()) {
    some.shifts_ = picked(shifts_, 1);
  }
  return some;
}

}  // namespace crustmag
