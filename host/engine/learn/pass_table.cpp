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
      plain_(rows.backend(), kNavigationShapes + misses.rows, misses.cols) {
  const View own = plain_->row_range(kNavigationShapes, misses.rows);
  rows.backend().copy(misses, Op::plain, own);
  rows.backend().run(task::Divide{own, deviation});
}

void PassTable::add_navigation(View slopes, View field, task::Span<PassShift> shifts) {
  Backend& backend = rows_.backend();
  shifts_ = shifts;
  backend.copy(slopes, Op::plain, plain_->row_range(0, 3));
  backend.copy(field, Op::plain, plain_->row_range(task::kGain, 1));
  backend.run(task::Divide{plain_->row_range(0, kNavigationShapes), deviation_});
  if (shifts.count > 0) {
    backend.run(task::ToExpectedPlaces{rows_.tables(), plain_, shifts,
                                       plain_->row_range(kNavigationShapes, 1)});
  }
}

void PassTable::whiten(const PlacedNoise& noise, Index most_outliers, const Use& use) {
  constexpr Index kWidth = task::StripProducts::kWidth;
  Backend& backend = rows_.backend();
  const Index height = task::Amount::shift + plain_->rows;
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
    const auto part = [&](View all) { return all.col_range(batch.first_point, batch.points); };
    backend.run(task::VectorShapes{filters.rows, part(rows_.stations().axes), axes, table});
    reexpress(rows_, part(axes_), axes, rows_.of_batch(plain_, batch),
              table.row_range(task::Amount::shift, plain_->rows));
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
