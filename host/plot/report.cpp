#include "plot/report.hpp"

#include <boost/archive/iterators/base64_from_binary.hpp>
#include <boost/archive/iterators/transform_width.hpp>

#include "core/utc.hpp"

namespace crustmag {
namespace {

/// A longer table of passes is of no use on a page; the model file has them all.
constexpr std::size_t kMostPassRows = 2000;

constexpr std::string_view kHead = R"(<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body{font:15px/1.5 system-ui,sans-serif;color:#1c1f26;max-width:62rem;margin:2rem auto;padding:0 1rem}
h1{font-size:1.6rem;overflow-wrap:anywhere}h2{font-size:1.15rem;margin-top:2.2rem;border-bottom:1px solid #ddd}
img{max-width:100%;height:auto}table{border-collapse:collapse;font-variant-numeric:tabular-nums}
th,td{padding:.15rem .9rem .15rem 0;text-align:left;overflow-wrap:anywhere}tr+tr{border-top:1px solid #eee}
pre{white-space:pre-wrap;overflow-wrap:anywhere;background:#f4f5f7;padding:.8rem;border-radius:6px}
</style>
)";

std::string base64(const std::string& bytes) {
  using namespace boost::archive::iterators;
  using Encoder = base64_from_binary<transform_width<std::string::const_iterator, 6, 8>>;
  return std::string(Encoder(bytes.begin()), Encoder(bytes.end())) +
         std::string((3 - bytes.size() % 3) % 3, '=');
}

std::string row(std::initializer_list<std::string> cells, const char* tag = "td") {
  std::string html = "<tr>";
  for (const std::string& cell : cells) {
    html += fmt::format("<{0}>{1}</{0}>", tag, escaped(cell));
  }
  return html + "</tr>\n";
}

std::string results_table(const Model& model) {
  const Layout& layout = model.layout;
  std::string html = "<table>";
  html += row({"Data", fmt::format("{} points in {} passes", model.survey.size(),
                                   model.survey.passes.size())});
  html += row({"Sources",
               fmt::format("{} over {}, {:.3g}° apart, {:.3g} km deep", model.layers.front().size(),
                           format_region(model.region(), 5), layout.spacing, layout.depth)});
  html += row({"Trend order", layout.trend == kNoTrend ? "none" : std::to_string(layout.trend)});
  html += row({model.tiled() ? fmt::format("Median α of {} tiles", model.fits.size()) : "α",
               fmt::format("{:.4g} {}", model.alpha(), model.settings.alpha_unit())});
  html += row({"ABIC", fmt::format("{:.2f}", model.abic())});
  html += row({"rms residual", fmt::format("{:.4g} nT", model.rms)});
  if (!std::isnan(model.held_out_rms)) {
    html += row({"rms of passes left out", fmt::format("{:.4g} nT", model.held_out_rms)});
  }
  html += row({"Effective parameters", fmt::format("{:.1f}", model.effective_parameters())});
  html += row({"Total charge", fmt::format("{:.4g} Wb", model.total_charge())});
  return html + row({"Made by", fmt::format("crustmag {} on {}", model.version, model.device)}) +
         "</table>\n";
}

std::string settings_table(const Model& model) {
  Options all = model.options;
  all.merge(spelled_out(model.settings));
  std::string html = "<table>";
  for (const auto& [name, value] : all) {
    html += row({name, value});
  }
  return html + "</table>\n";
}

std::string pass_table(const Model& model) {
  std::string html = "<table>" + row({"Pass", "File", "Start (UTC)", "Points", "Altitude (km)",
                                      "rms (nT)", "Noise (nT)", "Jitter (nT)", "Outliers"},
                                     "th");
  for (std::size_t p = 0; p < std::min(model.passes.size(), kMostPassRows); ++p) {
    const Pass& pass = model.survey.passes[p];
    const PassSummary& summary = model.passes[p];
    const Sample& first = model.survey.samples[pass.first];
    const std::string& file = model.survey.inputs[first.input].name;
    html += row({pass.name, file.substr(file.rfind('/') + 1),
                 std::isnan(first.time) ? "" : format_iso_time(first.time).substr(0, 19),
                 std::to_string(pass.count), fmt::format("{:.1f}", summary.altitude),
                 fmt::format("{:.3f}", summary.rms), fmt::format("{:.3f}", summary.noise),
                 fmt::format("{:.3f}", summary.jitter), std::to_string(summary.outliers)});
  }
  html += "</table>\n";
  if (model.passes.size() > kMostPassRows) {
    html += fmt::format("<p>The first {} of {} passes.</p>\n", kMostPassRows, model.passes.size());
  }
  return html;
}

}  // namespace

std::string escaped(std::string_view text) {
  std::string html;
  for (const char c : printable(text)) {
    const bool special = std::string_view("<>&\"'").find(c) != std::string_view::npos;
    html += special ? fmt::format("&#{};", static_cast<int>(c)) : std::string(1, c);
  }
  return html;
}

std::string report_page(const NamedSession& named, const std::string& command,
                        const FigureRequest& request) {
  const Model& model = named.session->model();
  const std::string title =
      escaped(request.title.empty() ? "Crustal field model " + named.name : request.title);
  std::string html = fmt::format(
      "{}<title>{}</title></head><body>\n<h1>{}</h1>\n{}<h2>Command</h2>\n<pre>{}</pre>\n", kHead,
      title, title, results_table(model), escaped(command));

  FigureRequest untitled = request;
  untitled.title.clear();
  const std::array<std::pair<FigureKind, const char*>, 8> sections{
      {{FigureKind::components, "The field"},
       {FigureKind::profile, "Profiles across the peak"},
       {FigureKind::abic, "Choice of damping"},
       {FigureKind::charge, "Sources"},
       {FigureKind::wiggles, "Data along the tracks, less their trends"},
       {FigureKind::fit, "Observed and modelled along a pass"},
       {FigureKind::trend, "Trends of that pass"},
       {FigureKind::average, "Against a moving average"}}};
  for (const auto& [kind, heading] : sections) {
    if (kind != FigureKind::abic || !model.tiled()) {
      const Figure figure = model_figure(kind, {&named, 1}, untitled);
      html += fmt::format(
          "<h2>{0}</h2>\n<img alt=\"{0}\" width=\"{1:.0f}\" src=\"data:image/png;base64,{2}\">\n",
          heading, 1.15 * figure.width, base64(render(figure, ".png")));
    }
  }
  return html + "<h2>Settings</h2>\n" + settings_table(model) + "<h2>Passes</h2>\n" +
         pass_table(model) + "</body></html>\n";
}

}  // namespace crustmag
