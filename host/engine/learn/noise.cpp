#include "learn/noise.hpp"

#include "geometry/neighbours.hpp"
#include "model/constants.hpp"
#include "tasks/task.hpp"

namespace crustmag {
namespace {

/// The most by which one round can change the wander's memory.
constexpr double kMemoryRatio = 4;

bool any_in_orbit(const Rows& rows) {
  return std::ranges::any_of(rows.strips, &Strip::in_orbit);
}

/// Pairs of deviations from far below the noise's to far above it.
std::vector<VectorDeviations> vectors_to_try(const Rows& rows) {
  std::vector<double> sizes{0};
  for (int rung = -2; rung <= 9; ++rung) {
    sizes.push_back(std::exp2(rung));
  }
  std::vector<VectorDeviations> trials;
  for (std::size_t k = 0; k < (any_in_orbit(rows) ? sizes.size() + 2 : 1); k += 2) {
    for (const double offset : sizes) {
      trials.push_back({k < sizes.size() ? sizes[k] : kFree, offset});
    }
  }
  return trials;
}

/// For each strip, the one whose middle is nearest to its own.
std::vector<Index> strips_beside(const Rows& rows) {
  std::vector<Vec3d> middles;
  for (const Strip& strip : rows.strips) {
    middles.push_back(
        0.5 * (rows.positions[strip.first] + rows.positions[strip.first + strip.count - 1]));
  }
  const Neighbours tree(middles);
  std::vector<Index> beside(middles.size());
  std::ranges::transform(middles, beside.begin(),
                         [&](Vec3d middle) { return tree.nearest(middle, 2).back().index; });
  return beside;
}

double first_correlation(const Strip& strip) {
  return strip.in_orbit ? 0.99 : std::exp(-kCorrelationLag / constants::kLongestFlownMemory);
}

/// Noise that has never been learned starts as a wander, against which a step stands alone. The
/// differences of a wander are white.
std::vector<task::BlockRecord> first_guess(const Rows& rows) {
  std::vector<task::BlockRecord> blocks(rows.blocks());
  for (Index block = 0; block < rows.blocks(); ++block) {
    blocks[block] = {1, first_correlation(rows.strip_of(block)),
                     rows.strip_of(block).differences ? 0.9 : 0.01};
  }
  return blocks;
}

/// A trial may go `beyond` times past the bounds.
task::ChangeMemory memory_change(const PlacedRows& rows, const PlacedNoise& noise, double ratio,
                                 double beyond, View costs = {}) {
  return {rows.tables(),
          noise.blocks,
          ratio,
          constants::kShortestMemory / beyond,
          constants::kLongestMemory * beyond,
          constants::kLongestFlownMemory * beyond,
          costs};
}

}  // namespace

NoiseModel first_noise(const Rows& rows, const Settings& settings) {
  NoiseModel noise;
  // Mostly white: a wander would take fine crust for its own, and never give it back.
  for (Index block = 0; block < rows.blocks(); ++block) {
    noise.blocks.push_back({1, first_correlation(rows.strip_of(block)), 0.9, {}});
  }
  if (settings.fits_external_vectors()) {
    noise.axes.resize(rows.strips.size());
    noise.vectors = {any_in_orbit(rows) ? kFree : 0, 4};
  }
  return noise;
}

NoiseUpdate::NoiseUpdate(PassTable& table, const PlacedNoise& before, int steps)
    : backend_(table.rows().backend()),
      noise_{before.sizes.empty() ? Array<task::BlockRecord>(backend_, first_guess(table.rows()))
                                  : before.blocks.copy(backend_),
             filled(backend_, 1, table.rows().size(), 1),
             filled(backend_, 1, std::ssize(table.rows().points), 1),
             before.axes.copy(backend_),
             {}},
      vectors_(backend_, std::span(&before.vectors, 1)),
      usual_(backend_, 1) {
  backend_.run(task::ForgetSteps{noise_.blocks});
  find_usual();
  for (int step = 1; step < steps; ++step) {
    table.whiten(noise_, constants::kMostSteps,
                 [&](const WhitenedBatch& own) { update_wander(own, false); });
    find_usual();
  }

  const Matrix costs(backend_, 3, 1);
  for (const int side : {-1, 1}) {
    const Array<task::BlockRecord> kept =
        std::exchange(noise_.blocks, noise_.blocks.copy(backend_));
    backend_.run(memory_change(table.rows(), noise_, std::pow(kMemoryRatio, side), kMemoryRatio));
    cost_memory(table, costs->element(1 + side, 0));
    noise_.blocks = kept.copy(backend_);
  }
  cost_memory(table, costs->element(1, 0));
  if (!noise_.axes.empty()) {
    choose_vectors(table);
  }
  table.whiten_again(noise_, constants::kMostSteps,
                     [&](const WhitenedBatch& own) { update_wander(own, true); });
  backend_.run(memory_change(table.rows(), noise_, kMemoryRatio, 1, costs));

  find_usual();
  backend_.run(task::NormaliseScales{noise_.blocks, usual_});
  fetched_vectors_.emplace(backend_, vectors_);
  fetched_usual_.emplace(backend_, usual_);
}

void NoiseUpdate::find_usual() {
  const Matrix table(backend_, task::MeasureNoise::kLogarithms + constants::kMostSteps,
                     noise_.blocks.size());
  backend_.run(task::MeasureNoise{noise_.blocks, table});
  task::fold(backend_, task::AddColumns{table}, table->cols);
  backend_.run(task::FindUsualNoise{{noise_.blocks, table}, usual_});
}

void NoiseUpdate::cost_memory(PassTable& table, View cost) {
  const Matrix costs(backend_, 1, std::ssize(table.rows().strips));
  table.whiten(noise_, constants::kMostSteps, [&](const WhitenedBatch& own) {
    backend_.run(task::CostMemory{own.products, vectors_, own.filters.totals,
                                  costs->col_range(own.batch.first_strip, own.batch.strips)});
  });
  add_row_sums(backend_, costs, cost);
}

void NoiseUpdate::choose_vectors(const PassTable& table) {
  const Index strips = std::ssize(table.rows().strips);
  const Array<VectorDeviations> trials(backend_, vectors_to_try(table.rows()));
  const Matrix costs(backend_, trials.size(), strips);
  const Matrix totals(backend_, trials.size(), 1);
  backend_.run(task::CostVectors{table.products(), trials, costs});
  add_row_sums(backend_, costs, totals);
  backend_.run(task::AdoptVectors{trials, totals, constants::kFirstTermEvidence, vectors_});

  const Array<Vec3d> offsets(backend_, strips);
  backend_.run(task::FitOffsets{table.products(), vectors_, offsets});
  if (any_in_orbit(table.rows())) {
    const Matrix squares(backend_, 1 + std::lround(std::ceil(std::log2(strips))), strips);
    task::fold(backend_, task::AddRuns{offsets, squares}, strips);
    task::fold(backend_, task::AddColumns{squares}, strips);
    backend_.run(task::WidenOffsets{squares, vectors_});
    return;
  }
  const Matrix logs(backend_, 1, strips);
  const Matrix total(backend_, 1, 1);
  backend_.run(
      task::CompareOffsets{offsets, Array<Index>(backend_, strips_beside(table.rows())), logs});
  add_row_sums(backend_, logs, total);
  backend_.run(task::NarrowOffsets{total, strips, vectors_});
}

void NoiseUpdate::update_wander(const WhitenedBatch& own, bool last) {
  const Batch& batch = own.batch;
  const Matrix amounts(backend_, own.products.products.rows - task::Amount::count,
                       task::Amount::count * batch.strips);
  const task::FitAmounts fit{own.products, vectors_, amounts};
  backend_.run(fit);
  backend_.run(task::RemoveAmounts{fit, own.table});
  const Array<task::RowScores> scores(backend_, own.table->cols);
  backend_.run(task::SmoothBack{own.filters, own.table, scores});

  const Matrix changed(backend_, 1, batch.strips);
  backend_.run(task::FindOutliers{own.filters, own.table, scores, constants::kOutlierEvidence,
                                  constants::kMostSteps,
                                  Array<task::OutlierScores>(backend_, batch.points), changed});
  if (last) {
    backend_.fill(changed, 0);  // Else a pass that is full of outliers would never learn its noise.
  }
  backend_.run(task::UpdateWander{own.filters,
                                  own.table,
                                  scores,
                                  changed,
                                  usual_,
                                  {constants::kPassFreedom, constants::kAxisFreedom,
                                   constants::kSizeFreedom, constants::kSizeWindow},
                                  noise_.axes.part(batch.first_strip, batch.strips),
                                  Array<task::SizeSums>(backend_, batch.points)});
}

PlacedNoise NoiseUpdate::take(double deviation) && {
  const task::UsualNoise usual = std::move(*fetched_usual_).take().front();
  const VectorDeviations vectors = std::move(*fetched_vectors_).take().front();
  noise_.vectors = {vectors.steady == kFree ? kFree : vectors.steady / usual.unit,
                    vectors.offset / usual.unit};
  noise_.unit = deviation * usual.unit;
  noise_.most_outliers = usual.most_outliers;
  return std::move(noise_);
}

NoiseModel learn_noise(const PlacedRows& rows, const Settings& settings, const NoiseModel& start,
                       std::span<const double> residual) {
  Backend& backend = rows.backend();
  const Matrix deviation = row_of(backend, std::array{start.unit});
  const Matrix misses = row_of(backend, residual);
  PassTable table(rows, settings, rows.stations().axes, misses, deviation);
  const PlacedNoise before = place_noise(backend, start);
  return noise_on_host(backend,
                       NoiseUpdate(table, before, constants::kInnerSteps).take(start.unit));
}

}  // namespace crustmag
