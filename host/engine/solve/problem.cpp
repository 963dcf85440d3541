#include "solve/problem.hpp"

#include "solve/equations.hpp"
#include "solve/iterative_solver.hpp"

namespace crustmag {
namespace {

/// Wavenumbers above this over the data's height do not rise above the noise.
constexpr double kVisibleReach = 5.2;

/// On the back end: a row's axis, its filter and data, and a third of its point. Rounds hold two
/// sets of filters and their own scratch, which on the host count among each point's copies.
double bytes_of(const PlacedRows& rows, const Settings& settings) {
  constexpr Index kValuesOnDevice = 16;
  constexpr Index kValuesInRounds = 72;
  const Index more = rows.backend().facts().shares_host_memory
                         ? 0
                         : (settings.needs_rounds() ? kValuesInRounds : kValuesOnDevice);
  return 8.0 * static_cast<double>(rows.size() *
                                   (5 + kFilterStepSize + std::max(rows.trend, 0) + 1 + more));
}

}  // namespace

Problem::Problem(Context& on, const Survey& survey, Settings how, const Layout& where,
                 SourceSet placed, double grams)
    : context(on),
      settings(std::move(how)),
      layout(where),
      sources(std::move(placed)),
      rows(context.backend, make_rows(survey, settings, layout)),
      basis(settings.solver == SolverKind::iterative
                ? make_source_basis(context, sources)
                : make_basis(context, sources, layout, settings)) {
  if (settings.solver == SolverKind::iterative) {
    prepare_to_iterate();
  } else {
    prepare_to_factor(grams);
  }
  basis_deviations = row_of(equations->prior_backend(), basis->deviations());
}

void Problem::prepare_to_iterate() {
  // Learning holds each row's prediction, slopes and next weights beside the solver's own room.
  constexpr Index kValuesToLearn = 9;
  const double learning = settings.needs_rounds() ? matrix_bytes(rows.size(), kValuesToLearn) : 0;
  context.require_memory(bytes() + IterativeSolver::bytes_for(rows, size()) + learning,
                         fmt::format("fitting {} sources to {} points", size(), rows.points.size()),
                         "widen --spacing, shrink --region, or select fewer passes");
  const StageTimer timer(context.times, "products");
  rows.plan_product(sources);
  equations = make_iterative_equations(*this);
}

void Problem::prepare_to_factor(double grams) {
  equations = make_factored_equations(*this);
  const Index columns = basis->is_graded() ? std::min(visible_columns(), size()) : size();
  require_room(matrix_bytes(columns, std::min(columns, rows.size())), columns);

  constexpr double kMostRemembered = 1 << 30;
  const bool can_remember =
      settings.learns_noise() && settings.navigation == Shifts::none && basis->is_dense() &&
      !settings.fits_external_vectors() &&
      matrix_bytes(size(), rows.size()) <
          std::min(kMostRemembered, room() - 3 * matrix_bytes(size(), size()));

  // Bundled rows pass through a dense basis in every round, and remembered ones only once. The two
  // take equally long at about eight rows to a column. A device multiplies all the rows sooner than
  // it could choose a bundle's sources, one at a time.
  if (context.backend.facts().shares_host_memory && settings.tolerance > 0 &&
      settings.solver != SolverKind::qr && rows.size() > (can_remember ? 8 : 2) * columns) {
    bundles = make_bundles(context, rows, sources, layout.spacing_km(settings.body),
                           static_cast<double>(columns), grams,
                           room() - 5 * matrix_bytes(columns, columns));
  }
  if (can_remember && bundles.empty()) {
    const StageTimer timer(context.times, "kernel");
    basis->remember(rows.stations());
  }
}

Problem::~Problem() = default;

Index visible_columns(const Layout& layout, const Body& body) {
  const double degree = body.radius * kVisibleReach / (layout.altitude + layout.depth);
  return static_cast<Index>(
      std::clamp(layout.footprint.box.area() * square(degree) / (4 * kPi), 256.0, 1e9));
}

double Problem::bytes() const {
  double total = bytes_of(rows, settings) + basis->bytes();
  for (const Bundle& bundle : bundles) {
    total += bundle.bytes();
  }
  return total;
}

double Problem::room() const {
  return context.memory_free() - bytes();
}

void Problem::require_room(double bytes, Index columns) const {
  const Index longest = rows.components * std::ranges::max(rows.strips, {}, &Strip::count).count;
  const double blocks =
      context.backend.facts().blocks_in_flight * matrix_bytes(columns + 2, longest);
  context.require_memory(bytes + blocks + this->bytes(),
                         fmt::format("fitting {} sources to {} points", size(), rows.points.size()),
                         "widen --spacing, shrink --region, or use --solver iterative");
}

}  // namespace crustmag
