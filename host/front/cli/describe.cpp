#include "cli/describe.hpp"

#include <nlohmann/json.hpp>

#include "geometry/region.hpp"

namespace crustmag {
namespace {

/// Beyond this many, passes are listed only by --json.
constexpr std::size_t kMostRows = 80;

double number(const Json& report, const char* key) {
  return report.at(key).is_number() ? report.at(key).get<double>() : kMissing;
}

std::string text(const Json& report, const char* key) {
  const Json& value = report.at(key);
  return value.is_string() ? printable(value.get<std::string>())
                           : (value.is_null() ? "-" : value.dump());
}

Region reported_region(const Json& report, const char* key) {
  const auto edges = parse_numbers(key, report.at(key).get<std::string>(), '/', "W/E/S/N");
  return {edges[0], edges[1], edges[2], edges[3]};
}

/// Out to the next thousandth of a degree, so that it still holds all that it did.
std::string region_text(const Json& report, const char* key) {
  constexpr double kPerDegree = 1000;
  // Adding zero keeps an edge from reading "-0".
  const auto down = [](double edge) {
    return std::floor(edge * kPerDegree + 1e-6) / kPerDegree + 0.0;
  };
  const auto up = [](double edge) {
    return std::ceil(edge * kPerDegree - 1e-6) / kPerDegree + 0.0;
  };
  const Region region = reported_region(report, key);
  return format_region({down(region.west), up(region.east), down(region.south), up(region.north)},
                       6);
}

struct TableColumn {
  const char* key;
  const char* heading;
  int decimals = -1;  // For numbers that are not whole.
};

/// Columns that the rows lack are left out.
std::string table(const Json& rows, std::initializer_list<TableColumn> columns) {
  const std::size_t shown = std::min(rows.size(), kMostRows);
  std::vector<std::string> lines(shown + 1);
  for (const TableColumn& column : columns) {
    if (!rows.front().contains(column.key)) {
      continue;
    }
    std::vector<std::string> cells{column.heading};
    std::size_t width = cells.front().size();
    for (std::size_t i = 0; i < shown; ++i) {
      const double value = number(rows[i], column.key);
      cells.push_back(column.decimals < 0 || std::isnan(value)
                          ? text(rows[i], column.key)
                          : fmt::format("{:.{}f}", value, column.decimals));
      width = std::max(width, cells.back().size());
    }
    for (std::size_t i = 0; i < cells.size(); ++i) {
      lines[i] += fmt::format("  {:>{}}", cells[i], width);
    }
  }
  if (shown < rows.size()) {
    lines.push_back(fmt::format("  and {} more; --json lists them all", rows.size() - shown));
  }
  return joined(lines, "\n") + "\n";
}

/// Whether shifts were fitted along an axis.
bool moved(const Json& report, const char* axis) {
  return report.contains("placement_km") && report.at("placement_km").at(axis) > 0;
}

/// A line for each mission that has a fitted clock or gain.
std::string missions(const Json& report) {
  std::string lines;
  for (const Json& mission : report.at("missions")) {
    std::vector<std::string> parts;
    const auto add = [&](const char* key, const char* sigma, const char* name, const char* unit) {
      if (mission.at(sigma).is_number() && mission.at(sigma) > 0) {
        parts.push_back(fmt::format("{} {:.3g} +- {:.2g}{}", name, number(mission, key),
                                    number(mission, sigma), unit));
      }
    };
    add("clock_offset_s", "clock_offset_sigma_s", "clock offset", " s");
    add("clock_drift_s_per_day", "clock_drift_sigma_s_per_day", "clock drift", " s a day");
    add("gain", "gain_sigma", "gain", "");
    if (!parts.empty()) {
      lines += fmt::format("Mission   {} passes from {}: {}\n", text(mission, "passes"),
                           text(mission, "first_pass").substr(0, 10), joined(parts, ", "));
    }
  }
  return lines;
}

std::string external_field(const Json& report) {
  if (report.at("external_field").is_null()) {
    return "trend " + text(report, "trend") +
           (report.at("learned_drifts") ? " with learned drifts" : "");
  }
  return report.at("external_field").at("steady_nT") == "free"
             ? "a steady external field on each pass"
             : "an offset on each pass, and no steady external field";
}

std::string positions(const Json& report) {
  std::vector<std::string> spreads;
  std::vector<std::string> placements;
  std::string held;
  for (const char* axis : {"along", "across", "up"}) {
    if (moved(report, axis)) {
      const double spread = number(report.at("shift_spread_km"), axis);
      spreads.push_back(spread > 0 ? fmt::format("{:.2g} km {}", spread, axis)
                                   : "their clocks' errors along the track");
      placements.push_back(
          fmt::format("{:.2g} km {}", number(report.at("placement_km"), axis), axis));
    } else {
      held += fmt::format("; {} taken as stated", axis);
    }
  }
  if (spreads.empty()) {
    return report.at("navigation") == "auto"
               ? "Positions as stated: the data show no error in them\n" + missions(report)
               : "";
  }
  return fmt::format(
      "Positions passes are out by {} (standard deviation){}\n"
      "          the map as a whole is placed to {}\n{}",
      joined(spreads, ", "), held, joined(placements, ", "), missions(report));
}

std::string pass_table(const Json& report) {
  const auto if_moved = [&](const char* axis, const char* key) {
    return moved(report, axis) ? key : "";
  };
  return table(report.at("pass_table"), {{"name", "pass"},
                                         {"start", "start"},
                                         {"points", "points"},
                                         {"lon", "lon", 2},
                                         {"altitude_km", "alt km", 1},
                                         {"disturbance_nT", "disturbance nT", 3},
                                         {"rms_nT", "rms nT", 3},
                                         {"noise_nT", "noise nT", 3},
                                         {"jitter_nT", "jitter nT", 3},
                                         {"outliers", "outliers"},
                                         {if_moved("along", "shift_along_km"), "ahead km", 2},
                                         {if_moved("along", "shift_along_sigma_km"), "+-", 2},
                                         {if_moved("across", "shift_across_km"), "left km", 2},
                                         {if_moved("across", "shift_across_sigma_km"), "+-", 2},
                                         {if_moved("up", "shift_up_km"), "up km", 2},
                                         {if_moved("up", "shift_up_sigma_km"), "+-", 2},
                                         {"held_out_rms_nT", "held out nT", 3}});
}

std::string pass_key(const Json& report) {
  std::string key =
      "rms: left after the fit and the trend. noise: the learned external field, slow part "
      "included.\njitter: its part that is new at each sample; the lower, the more trusted.\n";
  if (moved(report, "along") || moved(report, "across") || moved(report, "up")) {
    key += "ahead, left, up: the true position from the stated one, +- a standard deviation.\n";
  }
  return key;
}

std::string stations(const Json& rows) {
  double squares = 0;
  for (const Json& row : rows) {
    squares += square(number(row, "rms_nT") / number(row, "sigma_nT"));
  }
  return rows.empty()
             ? ""
             : fmt::format("Stations  {}, fitted to {:.2g} of their sigma (rms)\n", rows.size(),
                           std::sqrt(squares / static_cast<double>(rows.size())));
}

/// What a report's deviations or draws assume.
std::string assumption(const Json& report) {
  const double depth = number(report, "shallowest_km");
  return std::isnan(depth) ? "The uncertainty leaves out the short waves that no pass could see; "
                             "--shallowest KM adds them\n"
                           : fmt::format(
                                 "The uncertainty includes the short waves of magnetisation {:g} "
                                 "km beneath the ground\n",
                                 depth);
}

std::string body_of(const Json& report) {
  return fmt::format("{}, radius {:g} km",
                     in_prose(parse_enum<Planet>("body", text(report, "body"))),
                     number(report, "radius_km"));
}

std::string columns_not_read(const Json& report) {
  const auto titles = report.value("columns_not_read", std::vector<std::string>());
  return titles.empty() ? "" : "Columns not read: " + joined(titles, ", ") + "\n";
}

/// Labels are only listed here; every other file that is passed over gets a warning too.
std::string files_passed_over(const Json& report) {
  constexpr std::size_t kMostNamed = 12;
  std::vector<std::string> names;
  for (const Json& entry : report.value("passed_over", Json::array())) {
    const std::string reason = text(entry, "reason");
    names.push_back(
        fmt::format("  {}: {}\n", text(entry, "file"), reason.substr(0, reason.find(';'))));
  }
  return names.empty()
             ? ""
             : fmt::format("Passed over {} file{}{}\n{}", names.size(),
                           names.size() == 1 ? "" : "s",
                           names.size() > kMostNamed ? "; --json lists them all" : "",
                           joined(std::span(names).first(std::min(names.size(), kMostNamed)), ""));
}

}  // namespace

std::string describe_written(const Json& report) {
  if (!report.contains("written") || report.at("written").empty()) {
    return "";
  }
  return "Wrote " + printable(joined(report.at("written").get<std::vector<std::string>>(), ", ")) +
         "\n";
}

std::string describe_model(const Json& r) {
  const bool tiled = r.at("tiles").size() > 1;
  const bool listed =
      r.at("noise") != "uniform" || r.contains("held_out_rms_nT") || !r.contains("seconds");
  std::string out = listed && !tiled ? pass_table(r) + pass_key(r) + "\n" : "";

  out += files_passed_over(r) + columns_not_read(r) + "Body      " + body_of(r) + "\n";
  if (r.contains("subtracted")) {
    out +=
        "Less      " + text(r, "subtracted") + ", whose field the model and its maps leave out\n";
  }
  out += fmt::format(
      "Data      {} points in {} passes; rows {}, {}, noise {}\n", text(r, "points"),
      text(r, "passes"),
      r.contains("scalar_points") && r.at("rows") == "vector" ? "as measured" : text(r, "rows"),
      external_field(r), text(r, "noise"));
  if (r.contains("scalar_points")) {
    out +=
        fmt::format("          {} of them are total-field anomalies; the sources follow the {}\n",
                    text(r, "scalar_points"), text(r, "surface"));
  }
  const bool has_edges = !reported_region(r, "source_region").is_globe();
  out += fmt::format(
      "Sources   {} ({}, {}) over {}\n          spacing {:.3g} deg, depth {:.3g} km{}; prior {}\n",
      text(r, "sources"), text(r, "source"), text(r, "lattice"), region_text(r, "source_region"),
      number(r, "spacing"), number(r, "depth_km"),
      has_edges ? fmt::format(", margin {:.2g} deg", number(r, "margin")) : "", text(r, "prior"));
  out += "          that is the depth of equivalent sources, and not of the magnetised rock\n";
  if (!std::isnan(number(r, "shallowest_km"))) {
    out +=
        fmt::format("Ground    error bars assume magnetisation {:g} km beneath it (--shallowest)\n",
                    number(r, "shallowest_km"));
  }
  out += stations(r.at("station_table"));
  if (r.contains("map_region")) {
    out += "Maps      of " + text(r, "map_region") + ", unless given a --region\n";
  }
  out += fmt::format(
      "Damping   alpha {:.5g}{}{}{}; ABIC {:.2f} +- {:.3g}{}\n", number(r, "alpha"),
      r.at("alpha_unit").get<std::string>().empty() ? "" : " ", text(r, "alpha_unit"),
      tiled ? fmt::format(" (median of {} tiles)", r.at("tiles").size()) : "", number(r, "abic"),
      number(r, "abic_error"),
      r.at("abic_approximate") ? " (approximate: the two kinds of row share their data)" : "");
  out += fmt::format(
      "Fit       rms {:.4f} nT; {:.1f} effective parameters; total charge {:.1f} Wb\n",
      number(r, "rms_nT"), number(r, "effective_parameters"), number(r, "total_charge_Wb"));
  out += positions(r);
  if (r.contains("held_out_rms_nT")) {
    out += fmt::format("Held out  rms {:.4f} nT", number(r, "held_out_rms_nT"));
    out += std::isnan(number(r, "stripes_nT"))
               ? "\n"
               : fmt::format("; stripes {:.4f} nT\n", number(r, "stripes_nT"));
  }
  if (number(r, "rounds") > 0) {
    out += fmt::format("Weights   {} after {} rounds\n",
                       r.at("converged") ? "converged" : "not converged", text(r, "rounds"));
  }
  if (r.value("resumed_fits", 0) > 0) {
    out += "Resumed   with " + text(r, "resumed_fits") + " solves of an earlier run\n";
  }
  out +=
      fmt::format("Solved    by {} with {} on {}, {} columns{}\n", text(r, "method"),
                  text(r, "solver"), text(r, "backend"), text(r, "columns"),
                  r.contains("seconds") ? fmt::format(", in {:.2f} s", number(r, "seconds")) : "");
  for (const Json& warning : r.contains("seconds") ? Json::array() : r.at("warnings")) {
    out += "Warning   " + printable(warning.get<std::string>()) + "\n";
  }
  return out + describe_written(r);
}

std::string describe_survey(const Json& r) {
  std::string out = pass_table(r) + fmt::format("\nRead {} rows from {} files\n",
                                                text(r, "rows_read"), text(r, "files"));
  for (const auto& [criterion, count] : r.at("removed").items()) {
    out += count != 0 ? fmt::format("  {:>9} removed by {}\n", count.dump(), criterion) : "";
  }
  return out + files_passed_over(r) + columns_not_read(r) +
         fmt::format("Kept {} points in {} passes over {}, at {:.1f} to {:.1f} km above {}\n",
                     text(r, "points"), text(r, "passes"), region_text(r, "region"),
                     number(r, "min_altitude_km"), number(r, "max_altitude_km"), body_of(r)) +
         describe_written(r);
}

std::string describe_program(const Json& r) {
  return fmt::format(
      "crustmag {} (model format {})\ncpu   {}, {}, {} threads, {}\ncuda  {}, {} devices\n{}",
      text(r, "version"), text(r, "format_version"), text(r, "processor"), text(r, "instructions"),
      text(r, "threads"), text(r, "blas"), r.at("cuda_built") ? "built" : "not built",
      text(r, "cuda_devices"),
      r.value("cuda_lacks", "").empty() ? "" : "      " + text(r, "cuda_lacks") + "\n");
}

std::string describe_map(const Json& r) {
  std::string out =
      fmt::format("{} x {} nodes over {} at {:g} km{}\n", text(r, "columns"), text(r, "rows"),
                  text(r, "region"), number(r, "altitude_km"),
                  r.contains("topography") ? " above the ground of " + text(r, "topography") : "");
  if (r.contains("peak_nT")) {
    out += fmt::format(
        "Peak {:.2f}{} nT at longitude {:.2f}, latitude {:.2f}, in the field's strength{}\n",
        number(r, "peak_nT"),
        r.contains("peak_sigma_nT") ? fmt::format(" +- {:.2f}", number(r, "peak_sigma_nT")) : "",
        number(r, "peak_lon"), number(r, "peak_lat"),
        r.value("peak_constrained", 1) == 1 ? "" : "; no data constrain it, so do not quote it");
  }
  if (r.contains("ranges") && r.at("ranges").contains("sigma_up") &&
      r.at("ranges").at("sigma_up")[1].is_number()) {
    const Json& range = r.at("ranges").at("sigma_up");
    out += fmt::format("The upward field's standard deviation is {:.3g} to {:.3g} nT\n",
                       range[0].get<double>(), range[1].get<double>());
    out += r.contains("shallowest_km") ? assumption(r) : "";
  }
  if (r.value("constrained_share", 1.0) < 1) {
    out += fmt::format("The data constrain {:.0f}% of the nodes\n",
                       std::floor(100 * number(r, "constrained_share")));
  }
  if (r.contains("caution")) {
    out += text(r, "caution") + '\n';
  }
  return out + describe_written(r);
}

std::string describe_points(const Json& r) {
  std::string out = text(r, "points") + " points" +
                    (r.value("draws", 0) > 0 ? ", in " + text(r, "draws") + " draws\n" : "\n");
  out += r.contains("uncertainty") ? assumption(r) : "";
  if (r.contains("misfit_nT")) {
    const std::string order = text(r, "trend");
    const std::string removed =
        r.value("learned_drifts", false)
            ? "each pass's fitted external field"
            : (order == "none" ? "no trend" : "each pass's trend (order " + order + ")");
    out += fmt::format("Misfit {:.3f} nT rms at {} of them, with {} removed\n",
                       number(r, "misfit_nT"), text(r, "points_compared"), removed);
  }
  return out + describe_written(r);
}

std::string describe_harmonics(const Json& r) {
  return fmt::format(
             "Gauss coefficients to degree {} at radius {:g} km\nDegree 0 is {:.3g} nT, a total "
             "charge of {:.4g} Wb\n",
             text(r, "degree"), number(r, "radius_km"), number(r, "g00_nT"),
             number(r, "total_charge_Wb")) +
         describe_written(r);
}

std::string describe_paleopole(const Json& r) {
  if (r.contains("anomalies")) {
    Json rows = r.at("anomalies");
    for (Json& row : rows) {
      row["moment"] = fmt::format("{:.2e}", number(row, "moment_Am2"));
    }
    return table(rows, {{"name", "anomaly"},
                        {"inclination", "inc", 1},
                        {"declination", "dec", 1},
                        {"confidence_deg", "95%", 1},
                        {"pole_lon", "pole lon", 1},
                        {"pole_lat", "lat", 1},
                        {"pole_confidence_deg", "95%", 1},
                        {"moment", "A m2"},
                        {"deepest_km", "deepest km", 1},
                        {"least_magnetisation_A_per_m", "least A/m", 2},
                        {"one_direction", "one direction"}}) +
           describe_written(r);
  }

  // A figure that the data do not give is left out, with the words around it.
  const auto given = [&](const char* key, fmt::format_string<double> words) {
    return std::isnan(number(r, key)) ? "" : fmt::format(words, number(r, key));
  };
  std::string out = fmt::format(
      "Direction  inclination {:.1f} (positive down), declination {:.1f}{}\n"
      "Pole       longitude {:.1f}, latitude {:.1f}{}\n"
      "Moment     {:.2e}{} A m2\n",
      number(r, "inclination"), number(r, "declination"),
      given("confidence_deg", "; within {:.1f} degrees, with 95% confidence"),
      number(r, "pole_lon"), number(r, "pole_lat"),
      given("pole_confidence_deg", "; within {:.1f} degrees"), number(r, "moment_Am2"),
      given("moment_sigma_Am2", " +/- {:.1e}"));
  if (number(r, "draws") > 0) {
    out += std::isnan(number(r, "deepest_km"))
               ? "Depth      the data rule out none\n"
               : fmt::format("Depth      the top is at most {:.1f}{} km deep\n",
                             number(r, "deepest_km"), given("deepest_sigma_km", " +/- {:.1f}"));
    out += std::isnan(number(r, "least_magnetisation_A_per_m"))
               ? "Intensity  no layer of that --thickness fits\n"
               : fmt::format("Intensity  at least {:.3g}{} A/m, in a layer {:g} km thick\n",
                             number(r, "least_magnetisation_A_per_m"),
                             given("least_magnetisation_sigma_A_per_m", " +/- {:.2g}"),
                             number(r, "thickness_km"));
  }
  out +=
      fmt::format("Misfit     {:.3f} nT at {:.0f} km with {} of {} dipoles{}\n",
                  number(r, "misfit_nT"), number(r, "altitude_km"), text(r, "dipoles_kept"),
                  text(r, "dipoles"), given("background_nT", "; the crust around has {:.2g} nT"));
  if (number(r, "draws") > 0 && r.at("one_direction").is_null()) {
    out += "The map ends at the cap, so whether one direction explains it was not tested\n";
  }
  return out + "\n" + text(r, "statement") + "\n" + describe_written(r);
}

std::string describe_coefficients(const Json& r) {
  std::string out = fmt::format(
      "Gauss coefficients ({}) to degree {}, at a reference radius of {:g} km\nBody      {}\n",
      text(r, "layout"), text(r, "degree"), number(r, "model_radius_km"), body_of(r));
  if (r.contains("years")) {
    out += fmt::format("Years     {:g} to {:g}\n", r.at("years")[0].get<double>(),
                       r.at("years")[1].get<double>());
  }
  return out;
}

std::string describe_difference(const Json& r) {
  Json rows = Json::array();
  for (const auto& [name, entry] : r.at("components").items()) {
    rows.push_back(entry);
    rows.back()["component"] = name;
  }
  rows.push_back(r);
  rows.back()["component"] = "all";
  std::string out = fmt::format(
      "{} less {}: {} x {} nodes over {}, {:g} km above {}\n", text(r, "first"), text(r, "second"),
      text(r, "columns"), text(r, "rows"), text(r, "region"), number(r, "altitude_km"), body_of(r));
  out += table(rows, {{"component", "component"},
                      {"first_rms_nT", "first, rms nT", 3},
                      {"second_rms_nT", "second", 3},
                      {"rms_nT", "difference", 3},
                      {"correlation", "correlation", 4}});
  if (r.contains("within_two_sigma")) {
    out += fmt::format("{:.1f}% of the differences lie within two standard deviations\n",
                       100 * number(r, "within_two_sigma"));
  }
  if (r.contains("correlation_by_degree")) {
    const Json& values = r.at("correlation_by_degree");
    const std::size_t step = std::max<std::size_t>(values.size() / 40 * 5, 1 + values.size() / 10);
    out += "Correlation by degree:";
    for (std::size_t n = step; n < values.size(); n += step) {
      out += values[n].is_number() ? fmt::format("  {}: {:.3f}", n, values[n].get<double>()) : "";
    }
    out += "\n";
  }
  return out + describe_written(r);
}

std::string describe_comparison(const Json& r) {
  if (r.contains("solvers")) {
    Json rows = r.at("solvers");
    for (Json& row : rows) {
      row["alpha"] = fmt::format("{:.4g}", number(row, "alpha"));
      row["apart"] = fmt::format("{:.1e}", number(row, "map_difference_nT"));
    }
    return table(rows, {{"solver", "solver"},
                        {"sources", "sources"},
                        {"alpha", "alpha"},
                        {"abic", "ABIC", 2},
                        {"apart", "from the first, nT"},
                        {"seconds", "seconds", 2}}) +
           fmt::format("Maps are compared by their rms difference at {:g} km\n",
                       number(r, "altitude_km")) +
           describe_written(r);
  }
  return table(r.at("methods"), {{"method", "method"},
                                 {"sources", "sources"},
                                 {"held_out_rms_nT", "held out nT", 3},
                                 {"stripes_nT", "stripes nT", 3},
                                 {"b_up_min_nT", "least b_up", 1},
                                 {"b_up_max_nT", "most b_up", 1},
                                 {"peak_nT", "peak nT", 1},
                                 {"seconds", "seconds", 2}}) +
         fmt::format("Fields are at {:g} km\n", number(r, "altitude_km")) + describe_written(r);
}

}  // namespace crustmag
