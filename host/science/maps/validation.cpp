#include "maps/validation.hpp"

#include <numbers>
#include "core/limits.hpp"
#include "rows/block_filter.hpp"
#include "sources/field.hpp"
#include "sources/placement.hpp"
#include "survey/passes.hpp"

namespace crustmag {

std::vector<Vec3d> detrended(std::span<const Sample> samples, std::span<const Vec3d> values,
                             int order, TrendVariable variable) {
  Survey one{{samples.begin(), samples.end()}, {{"", 0, std::ssize(samples)}}, {Input{}}};
  for (std::size_t i = 0; i < values.size(); ++i) {
    one.samples[i].field = values[i];
    one.samples[i].sigma = kMissing;
    one.samples[i].input = 0;
    one.samples[i].absent = 0;
  }
  Settings settings;
  settings.trend_variable = variable;
  Layout layout;
  layout.trend = order;

  const Rows rows = make_rows(one, settings, layout);
  const std::vector<double> left = filtered(rows, make_filters(rows, order, {}), rows.data);
  std::vector<Vec3d> result(values.size());
  for (Index row = 0; row < rows.size(); ++row) {
    result[row / 3] =
        result[row / 3] + left[row] * local_field(samples[row / 3].position, rows.axes[row]);
  }
  return result;
}

namespace {

/// For each pass, the rms of what a cubic leaves of some vectors, or of what it takes.
std::vector<double> rms_by_pass(const Survey& survey, std::span<const Vec3d> values,
                                bool of_cubic) {
  std::vector<double> result;
  for (const Pass& pass : survey.passes) {
    const auto samples = survey.samples_of(pass);
    const std::vector<Index> starts = arc_starts(samples);
    double squares = 0;
    for (std::size_t k = 1; k < starts.size(); ++k) {
      const Index count = starts[k] - starts[k - 1];
      const auto own = values.subspan(pass.first + starts[k - 1], count);
      const std::vector<Vec3d> left =
          detrended(samples.subspan(starts[k - 1], count), own, 3, TrendVariable::latitude);
      for (Index i = 0; i < count; ++i) {
        squares += square(norm(of_cubic ? own[i] - left[i] : left[i]));
      }
    }
    result.push_back(std::sqrt(squares / static_cast<double>(3 * pass.count)));
  }
  return result;
}

/// How far two models' fields differ along each pass in the waves that a cubic hides.
std::vector<double> hidden_differences(Context& context, const Model& a, const Model& b,
                                       const Survey& survey) {
  std::vector<Vec3d> field = local_field_of(context, a.layers, positions_of(survey));
  std::ranges::transform(field, local_field_of(context, b.layers, positions_of(survey)),
                         field.begin(), std::minus());
  return rms_by_pass(survey, field, true);
}

}  // namespace

std::vector<double> prediction_errors(Context& context, const Model& model, const Survey& survey) {
  std::vector<Vec3d> misses = local_field_of(context, model.layers, positions_of(survey));
  for (Index i = 0; i < survey.size(); ++i) {
    const Sample& sample = survey.samples[i];
    // A scalar is one value, where the mean is taken over three.
    misses[i] =
        (sample.is_scalar() ? std::numbers::sqrt3 : 1) * sample.seen(sample.field - misses[i]);
  }
  return rms_by_pass(survey, misses, false);
}

double pooled_error(const Survey& survey, std::span<const double> errors) {
  double squares = 0;
  for (std::size_t p = 0; p < errors.size(); ++p) {
    squares += square(errors[p]) * static_cast<double>(survey.passes[p].count);
  }
  return std::sqrt(squares / static_cast<double>(survey.size()));
}

const OptionTable<Index>& validation_options() {
  static const OptionTable<Index> table{
      {{"validate", "", "Leave passes out in turn, and report how well they are predicted"},
       [](Index& folds, auto name, auto text) { folds = parse_flag(name, text) ? 10 : 0; }},
      {{"folds", "N", "In how many turns (default 10)"},
       [](Index& folds, auto name, auto text) {
         folds = parse_integer(name, text, 2, limits::kRows);
       }},
  };
  return table;
}

Index folds_asked(const Options& options) {
  Index folds = 0;
  apply_options(validation_options(), options, folds);
  return folds;
}

void validate(Context& context, Model& model, Index folds) {
  const Index passes = std::ssize(model.survey.passes);
  if (passes < 2) {
    refuse("validation leaves passes out, and there is only one; give more passes");
  }
  folds = std::min(folds, passes);
  const Settings settings = model.pinned(settings_for(model.survey, model.options));

  std::vector<double> errors(passes);
  for (Index fold = 0; fold < folds; ++fold) {
    context.monitor.progress("validation", static_cast<double>(fold) / static_cast<double>(folds));
    const MonitorScope quiet(context, context.monitor.silent());
    std::vector<bool> used(passes);
    for (Index p = 0; p < passes; ++p) {
      used[p] = p % folds != fold;
    }
    const Model partial = std::move(
        LiveModel::invert(context, with_passes(model.survey, used), settings, model.options)
            .model());

    used.flip();
    const Survey unseen = with_passes(model.survey, used);
    const std::vector<double> misses = prediction_errors(context, partial, unseen);
    const std::vector<double> changes = hidden_differences(context, partial, model, unseen);
    for (Index k = 0, pass = fold; pass < passes; ++k, pass += folds) {
      errors[pass] = model.passes[pass].held_out_rms = misses[k];
      model.passes[pass].stripes = changes[k];
    }
  }
  model.held_out_rms = pooled_error(model.survey, errors);
}

}  // namespace crustmag
