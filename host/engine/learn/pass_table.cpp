#include "learn/pass_table.hpp"

#include "rows/wander_axes.hpp"
#include "tasks/task.hpp"

namespace crustmag {
namespace {

constexpr Index kNavigationShapes = task::Amount::count - task::Amount::shift;

}  // namespace

PassTable::PassTable(const PlacedRows& rows, const Settings& settings, View axes, View misses,
                     View deviation)
    : rows_(rows),
      terms_(settings.fits_external_vectors() ? 0 : joint_trend(rows, settings) + 1),
      axes_(axes),
      deviation_(deviation),
      misses_(misses) {}

void PassTable::add_navigation(Matrix slopes, View field, task::Span<PassShift> shifts) {
  slopes_ = std::move(slopes);
  field_ = field;
  shifts_ = shifts;
}

void PassTable::fill(const Batch& batch, View axes, View table) const {
  Backend& backend = rows_.backend();
  const auto take = [&](View from, Index first) {
    reexpress(rows_, axes_.col_range(batch.first_point, batch.points), axes,
              rows_.of_batch(from, batch), table.row_range(first, from.rows));
  };
  take(misses_, kNavigationShapes);
  if (!slopes_.empty()) {
    take(slopes_, 0);
    take(field_, task::kGain);
  }
  if (shifts_.count > 0) {
    backend.run(task::ToExpectedPlaces{rows_.tables(batch), table, shifts_,
                                       table.row_range(kNavigationShapes, 1)});
  }
  backend.run(task::Divide{table, deviation_});
}

void PassTable::whiten(const PlacedNoise& noise, Index most_outliers, const Use& use) {
  constexpr Index kWidth = task::StripProducts::kWidth;
  Backend& backend = rows_.backend();
  const Index height = task::Amount::count + misses_.rows;
  products_ = Matrix(backend, height, kWidth * std::ssize(rows_.strips));

  for (const Batch& batch : rows_.cached_batches(rows_.everything(), 2 * height)) {
    WhitenedBatch& own =
        last_.emplace(batch, FilterRoom(rows_, batch, terms_, most_outliers, false));
    own.filters = own.room.build(noise);
    const task::Filters& filters = own.filters;
    own.products = {filters.rows,
                    products_->col_range(kWidth * batch.first_strip, kWidth * batch.strips),
                    shifts_};
    own.table = Matrix(backend, height + filters.vectors.rows, filters.vectors.cols);

    const View table = own.table->row_range(0, height);
    const Matrix axes = axes_under(rows_, batch, noise);
    backend.run(task::VectorShapes{filters.rows,
                                   rows_.stations().axes.col_range(batch.first_point, batch.points),
                                   axes, table});
    fill(batch, axes, table.row_range(task::Amount::shift, height - task::Amount::shift));
    backend.filter(table, {filters.segments, filters.steps, filters.vectors, rows_.components});
    backend.run(task::SumProducts{own.products, table});
    if (use) {
      use(own);
    }
  }
}

void PassTable::whiten_again(const PlacedNoise& noise, Index most_outliers, const Use& use) {
  if (last_->batch.first_strip == 0) {
    use(*last_);
  } else {
    whiten(noise, most_outliers, use);
  }
}

}  // namespace crustmag
