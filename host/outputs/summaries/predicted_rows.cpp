#include "summaries/predicted_rows.hpp"

#include <map>
#include <nlohmann/json.hpp>
#include <set>

#include "core/limits.hpp"
#include "invert/accounts.hpp"
#include "maps/residuals.hpp"
#include "published/main_field.hpp"
#include "storing/command_line.hpp"
#include "storing/ground_options.hpp"
#include "storing/idle_options.hpp"
#include "storing/table_writer.hpp"
#include "tabular/table_header.hpp"

namespace crustmag {
namespace {

int highest_term(const Model& model) {
  const bool drifts =
      model.trend_option() == "auto" && !is_flown(model.survey.samples, model.settings.body);
  return model.layout.trend + (drifts ? static_cast<int>(kDriftTerms) : 0);
}

/// For a model that fitted no trends of its own.
constexpr int kUsualTrend = 3;

int trend_for(const FieldModel& model, const Options& options) {
  if (options.contains("trend")) {
    const std::string& text = options.at("trend");
    return lower_case(text) == "none"
               ? kNoTrend
               : static_cast<int>(parse_integer("trend", text, 0, limits::kTrendOrder));
  }
  const int own = model.fitted() == nullptr ? kNoTrend : highest_term(model.fitted()->model());
  return own == kNoTrend ? kUsualTrend : own;
}

TrendVariable trend_variable_of(const FieldModel& model) {
  return model.fitted() == nullptr ? TrendVariable::time
                                   : model.fitted()->model().settings.trend_variable;
}

/// The source as passes, if it holds measurements of the whole field or of its radial part.
std::optional<SurveyReport> measurements_in(const DataSource& source, const FieldModel& model,
                                            const Options& given, const Monitor& monitor) {
  Options options = options_among(given, help_of(table_options()));
  options["body"] = name_of(model.body().planet);
  options["radius"] = fmt::format("{}", model.body().radius);
  for (const char* components : {"all", "up"}) {
    options["components"] = components;
    try {
      SurveyReport data = read_survey({&source, 1}, options, monitor);
      warn_of_idle_in_reading(options, data.tally, monitor);
      return data;
    } catch (const InputError& error) {
      if (std::string_view(error.what()).find("the header has no") == std::string_view::npos) {
        monitor.warn(fmt::format("there are no residuals, because {}", error.what()));
        break;
      }
    }
  }
  return std::nullopt;
}

/// Reading as passes reorders rows and drops some, so they are matched by time and place.
void compare_with(SurveyReport data, const FieldModel& model, PredictedRows& result) {
  Survey& survey = data.survey;
  if (survey.has_scalars()) {
    const std::vector<Vec3d> main = model.main_at(positions_of(survey));
    if (main.empty()) {
      model.context().monitor.warn("there are no residuals, because anomalies need --main-field");
      return;
    }
    for (std::size_t i = 0; i < main.size(); ++i) {
      if (Sample& sample = survey.samples[i]; sample.is_scalar()) {
        sample.set_anomaly(sample.anomaly(), main[i]);
      }
    }
  }
  const auto key = [](const Sample& s) {
    return std::array{std::isnan(s.time) ? 0 : s.time, s.position.lon, s.position.lat,
                      s.position.radius};
  };
  std::multimap<std::array<double, 4>, std::size_t> unmatched;
  for (std::size_t row = 0; row < result.rows.samples.size(); ++row) {
    unmatched.emplace(key(result.rows.samples[row]), row);
  }

  const Vec3d missing{kMissing, kMissing, kMissing};
  std::vector<Index> matched;
  std::vector<std::size_t> rows;
  std::vector<Vec3d> predicted;
  for (Index i = 0; i < survey.size(); ++i) {
    const auto row = unmatched.lower_bound(key(survey.samples[i]));
    if (row != unmatched.end() && row->first == key(survey.samples[i])) {
      matched.push_back(i);
      rows.push_back(row->second);
      predicted.push_back(result.rows.samples[row->second].field);
      unmatched.erase(row);
    }
  }

  const std::vector<Vec3d> misses =
      detrended_misses(subset(survey, matched), predicted, result.trend, trend_variable_of(model));
  result.measured.assign(result.rows.samples.size(), missing);
  result.residuals = result.measured;
  result.scalar.resize(result.measured.size());
  std::map<std::array<double, 4>, std::size_t> compared;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const Sample& sample = survey.samples[matched[k]];
    result.scalar[rows[k]] = sample.is_scalar();
    result.measured[rows[k]] = as_measured(sample, sample.field);
    result.residuals[rows[k]] = misses[k];
    compared.emplace(key(sample), rows[k]);
  }
  if (data.tally[Criterion::repeated] == 0 || data.tally[Criterion::invalid] > 0) {
    return;
  }

  // A row that repeats another counts once in its pass, and shares that one's values.
  for (const auto& [place, row] : unmatched) {
    if (const auto twin = compared.find(place); twin != compared.end()) {
      result.scalar[row] = result.scalar[twin->second];
      result.measured[row] = result.measured[twin->second];
      result.residuals[row] = result.residuals[twin->second];
      result.repeats.push_back(row);
    }
  }
}

std::vector<Quantity> moved_columns(const Model& model, std::span<const Sample> stated) {
  if (std::ranges::none_of(model.passes, [](const PassSummary& p) { return norm(p.shift) > 0; })) {
    return {};
  }
  std::vector<Quantity> columns{{"moved_lon", "Fitted longitude", "degrees", {}},
                                {"moved_lat", "Fitted latitude", "degrees", {}},
                                {"moved_radius_km", "Fitted radius", "km", {}}};
  const std::vector<Vec3d> points = real_points(model);
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Position moved = position_of(points[i]);
    columns[0].values.push_back(wrap_longitude(moved.lon, stated[i].position.lon - 180));
    columns[1].values.push_back(moved.lat);
    columns[2].values.push_back(moved.radius);
  }
  return columns;
}

void take_uncertainty(const Uncertainty& uncertainty, PredictedRows& result) {
  result.sigma = uncertainty.sigma;
  if (!result.sigma.empty()) {
    result.more = uncertainty_quantities(uncertainty);
    result.more.erase(result.more.begin(), result.more.begin() + 3);
  }
}

template <class Value>
void repeat_values(std::vector<Value>& values, Index times) {
  const std::vector<Value> once = values;
  for (Index k = 1; k < times; ++k) {
    values.insert(values.end(), once.begin(), once.end());
  }
}

void add_draws(const FieldModel& model, const Options& options, PredictedRows& result) {
  if (model.fitted() == nullptr) {
    refuse("{}: Gauss coefficients have no posterior to draw from; leave --draws out",
           model.name());
  }
  std::vector<Sample>& rows = result.rows.samples;
  std::vector<Vec3d> mean(rows.size());
  std::ranges::transform(rows, mean.begin(), &Sample::field);
  const Index seed =
      options.contains("seed") ? parse_integer("seed", options.at("seed"), 0, Index{1} << 53) : 1;
  const std::vector<Vec3d> fields =
      draw_fields(*model.fitted(), positions_of(rows), mean, result.draws, seed);

  result.measured.clear();
  result.residuals.clear();
  result.moved.clear();
  repeat_values(rows, result.draws);
  repeat_values(result.sigma, result.draws);
  for (Quantity& column : result.more) {
    repeat_values(column.values, result.draws);
  }
  Quantity numbers{"draw", "", "", {}};
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const std::size_t draw = 1 + i / mean.size();
    rows[i].field = fields[i];
    numbers.values.push_back(static_cast<double>(draw));
  }
  result.more.push_back(std::move(numbers));
}

void predict_own_data(const FieldModel& field, const Options& options, bool uncertainty,
                      PredictedRows& result) {
  if (field.fitted() == nullptr) {
    refuse("{} is Gauss coefficients, with no data of its own; give a file of positions",
           field.name());
  }
  const Model& model = field.fitted()->model();
  result.rows = rows_of(model.survey, model.settings.region);
  result.rows.geodetic = is_geodetic(options);
  result.moved = moved_columns(model, result.rows.samples);
  if (uncertainty) {
    const std::vector<Position> positions = positions_of(model.survey);
    take_uncertainty(predict(*field.fitted(), positions, true, false, field.main_at(positions)),
                     result);
  }
  // Learned drifts take less than a free polynomial of their order would.
  const bool drifts = model.trend_option() == "auto";
  const bool as_fitted = result.trend == highest_term(model) && result.trend != kNoTrend &&
                         !(drifts && options.contains("trend"));
  result.by_drifts = as_fitted && drifts;
  result.residuals =
      detrended_misses(model.survey, model.crust, result.trend, model.settings.trend_variable);
  for (Index i = 0; i < model.survey.size(); ++i) {
    Sample& sample = result.rows.samples[i];
    result.measured.push_back(as_measured(sample, sample.field));
    result.scalar.push_back(sample.is_scalar());
    if (as_fitted) {
      result.residuals[i] = as_measured(sample, model.residual(i));
    }
    sample.field = model.crust[i];
    sample.absent = 0;
  }
}

void predict_rows(const FieldModel& model, const DataSource& source, const Options& options,
                  bool uncertainty, PredictedRows& result) {
  // The source is read twice, for its positions and for its measurements.
  std::set<std::string> said;
  Monitor once = model.context().monitor.silent();
  once.on_warning = [&](const std::string& message) {
    if (said.insert(message).second) {
      model.context().monitor.warn(message);
    }
  };
  result.rows = read_rows(source, Need::positions, model.body(), options, once);
  if (model.body().flattened && result.rows.by_altitude && !result.rows.geodetic) {
    once.warn(
        "the model's data follow the ellipsoid, but these altitudes count from the sphere; add "
        "--geodetic if they should not");
  }
  const bool moved = stand_on(model.topography(), model.body(), result.rows);
  take_uncertainty(model.fill_in(result.rows, uncertainty), result);
  if (moved || result.draws > 0) {
    return;
  }
  if (std::optional<SurveyReport> data = measurements_in(source, model, options, once)) {
    compare_with(std::move(*data), model, result);
  }
  if (model.fitted() != nullptr && !result.measured.empty() &&
      model.fitted()->model().options.contains("subtract")) {
    model.context().monitor.warn(
        "the model was fitted with --subtract; unless select has taken the same field from these "
        "rows, it is still in their residuals");
  }
}

/// Gives geodetic rows back in their own coordinates and axes.
void restore_geodetic(const Ellipsoid& ellipsoid, PredictedRows& result) {
  Quantity heights{"geodetic_height_km", "Height above the ellipsoid", "km", {}};
  for (std::size_t i = 0; i < result.rows.samples.size(); ++i) {
    Sample& sample = result.rows.samples[i];
    sample.field = ellipsoid.to_geodetic_axes(sample.position, sample.field);
    for (std::vector<Vec3d>* vectors : {&result.measured, &result.residuals}) {
      if (!vectors->empty() && is_finite((*vectors)[i])) {
        (*vectors)[i] = ellipsoid.to_geodetic_axes(sample.position, (*vectors)[i]);
      }
    }
    const Geodetic place = ellipsoid.geodetic(sample.position);
    sample.position.lat = std::round(1e11 * place.lat) / 1e11;
    heights.values.push_back(std::round(1e9 * place.height) / 1e9);
  }
  for (std::size_t i = 0; !result.moved.empty() && i < heights.values.size(); ++i) {
    double& lat = result.moved[1].values[i];
    lat = ellipsoid.geodetic({0, lat, result.moved[2].values[i]}).lat;
  }
  result.derived.push_back(std::move(heights));
}

}  // namespace

std::vector<Quantity> PredictedRows::comparison() const {
  std::vector<Quantity> columns = more;
  columns.insert(columns.end(), derived.begin(), derived.end());
  if (measured.empty()) {
    return columns;
  }
  for (const auto& [vectors, prefix] :
       {std::pair{&measured, "measured"}, {&residuals, "residual"}}) {
    std::ranges::move(field_quantities(*vectors, prefix), std::back_inserter(columns));
    columns.pop_back();
    if (std::ranges::count(scalar, true) > 0) {
      Quantity anomaly{fmt::format("{}_anomaly", prefix), "", "nT",
                       std::vector(scalar.size(), kMissing)};
      for (std::size_t i = 0; i < scalar.size(); ++i) {
        if (scalar[i]) {
          std::swap(anomaly.values[i], columns.back().values[i]);
        }
      }
      columns.push_back(std::move(anomaly));
    }
  }
  columns.insert(columns.end(), moved.begin(), moved.end());
  return columns;
}

std::vector<OptionHelp> prediction_options() {
  return {{"uncertainty", "",
           "Add sigma_east to sigma_total in nT, their resolved part, and the shortest wavelength "
           "held"},
          {"draws", "N", "Give every row N times, each with a field drawn from the posterior"},
          {"seed", "N", "Chooses the draws (default 1)"},
          {"trend", "ORDER|none",
           "The polynomial taken from each pass's residuals (default: the model's, or else 3)"},
          kMainFieldOption};
}

PredictedRows predict_at(const FieldModel& model, const std::optional<DataSource>& source,
                         const Options& options) {
  const bool uncertainty =
      options.contains("uncertainty") && parse_flag("uncertainty", options.at("uncertainty"));
  PredictedRows result;
  result.trend = trend_for(model, options);
  if (options.contains("draws")) {
    result.draws = parse_integer("draws", options.at("draws"), 1, limits::kRows);
  } else if (options.contains("seed")) {
    refuse("--seed chooses draws from the posterior; add --draws N, or leave it out");
  }

  if (source) {
    predict_rows(model, *source, options, uncertainty, result);
  } else {
    predict_own_data(model, options, uncertainty, result);
  }
  if (result.draws > 0) {
    add_draws(model, options, result);
  }
  if (const std::vector<Vec3d> main = model.main_at(positions_of(result.rows.samples));
      !main.empty()) {
    std::vector<Vec3d> field(main.size());
    std::ranges::transform(result.rows.samples, field.begin(), &Sample::field);
    result.derived.push_back(anomaly_quantity(field, main));
  }
  if (result.rows.geodetic) {
    restore_geodetic(Ellipsoid(model.body()), result);
  }
  if (model.fitted() != nullptr) {
    result.shallowest = model.fitted()->model().ground.shallowest;
  }
  if (result.shallowest && !result.more.empty()) {
    result.more.push_back(
        {"shallowest_km", "", "km", std::vector(result.rows.samples.size(), *result.shallowest)});
  }
  return result;
}

Json summary_of(const PredictedRows& predicted) {
  Json summary{
      {"points", std::ssize(predicted.rows.samples) / std::max<Index>(predicted.draws, 1)}};
  if (predicted.shallowest) {
    summary["shallowest_km"] = *predicted.shallowest;
  }
  if (!predicted.more.empty()) {
    summary.update({{"uncertainty", !predicted.sigma.empty()}, {"draws", predicted.draws}});
  }
  if (!predicted.measured.empty()) {
    std::vector<Vec3d> once = predicted.residuals;
    for (const std::size_t row : predicted.repeats) {
      once[row] = {kMissing, kMissing, kMissing};
    }
    summary.update(
        {{"points_compared", std::ranges::count_if(once, [](Vec3d r) { return !std::isnan(r.z); })},
         {"misfit_nT", rms_of_known(once)},
         {"trend", predicted.trend == kNoTrend ? Json("none") : Json(predicted.trend)},
         {"learned_drifts", predicted.by_drifts}});
  }
  return summary;
}

}  // namespace crustmag
