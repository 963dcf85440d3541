#include "plot/map_figures.hpp"

#include <algorithm>

#include "plot/cautions.hpp"
#include "plot/chart.hpp"

namespace crustmag {
namespace {

/// More passes than this are a blur.
constexpr std::size_t kMostTracks = 300;

/// Finer grids than this have more contours than a figure can show.
constexpr Index kMostContouredNodes = 250'000;

/// Where no data constrain it, a model's field can be large enough to wash out all the rest.
ColourScale constrained_scale(const FieldMap& map, const Quantity& shown) {
  const Quantity* mask = map.find("constrained");
  if (mask == nullptr || std::ranges::max(mask->values) == 0) {
    return scale_for(shown);
  }
  Quantity known = shown;
  std::ranges::transform(shown.values, mask->values, known.values.begin(), std::multiplies());
  return scale_for(known).over(shown.values);
}

std::size_t track_stride(const Survey& survey) {
  return (survey.passes.size() + kMostTracks - 1) / kMostTracks;
}

void draw_contours(Canvas& canvas, const MapFrame& frame, std::span<const Contour> contours,
                   const ColourScale& scale) {
  for (const Contour& contour : contours) {
    const bool on_dark = std::abs(contour.level) > 0.62 * scale.high;
    canvas.line(frame.path(contour.line),
                {on_dark ? kWhite.faded(0.85) : kInk.faded(0.75), 0.55, contour.level < 0});
  }
}

/// The wiggle lies to the right of a northward track, whichever way it was flown.
void draw_wiggle(Canvas& canvas, std::span<const Point> track, std::span<const double> offsets) {
  Point side{track.front().y - track.back().y, track.back().x - track.front().x};
  const double length = std::copysign(std::hypot(side.x, side.y) + 1e-12, side.x);
  side = {side.x / length, side.y / length};

  const auto displaced = [&](double low, double high) {
    std::vector<Point> points;
    for (std::size_t i = 0; i < track.size(); ++i) {
      const double offset = std::clamp(offsets[i], low, high);
      points.push_back({track[i].x + offset * side.x, track[i].y + offset * side.y});
    }
    return points;
  };
  for (const bool positive : {true, false}) {
    std::vector<Point> outline = displaced(positive ? 0 : -kInfinity, positive ? kInfinity : 0);
    outline.insert(outline.end(), track.rbegin(), track.rend());
    canvas.fill(outline, diverging_colour(positive ? 0.85 : 0.15).faded(0.55));
  }
  canvas.line(track, {kGrey, 0.3});
  canvas.line(displaced(-kInfinity, kInfinity), {kInk, 0.5});
}

struct Wiggle {
  std::vector<LonLat> places;
  std::vector<double> values;
};

Figure wiggle_panel(const MapFrame& frame, const std::string& title, std::vector<Wiggle> wiggles,
                    double largest) {
  const double points_per_nt = 0.14 * frame.box().width / largest;
  const double key = round_step(largest);
  return {frame.figure_width() - 30, frame.figure_height(),
          [=, wiggles = std::move(wiggles)](Canvas& canvas) {
            frame.draw(canvas, title, [&] {
              for (const Wiggle& wiggle : wiggles) {
                std::vector<Point> track(wiggle.places.size());
                std::vector<double> offsets(track.size());
                std::ranges::transform(wiggle.places, track.begin(),
                                       [&](LonLat place) { return frame.at(place); });
                std::ranges::transform(wiggle.values, offsets.begin(),
                                       [&](double value) { return points_per_nt * value; });
                draw_wiggle(canvas, track, offsets);
              }
            });
            const Point start{frame.box().right() + 6, frame.box().bottom() - 6};
            const double length = std::min(key * points_per_nt, 44.0);
            canvas.line(start, {start.x + length, start.y}, {diverging_colour(0.85), 2.5});
            canvas.text({start.x, start.y - 10}, fmt::format("{:.2g} nT", length / points_per_nt),
                        {.size = 9, .across = 0});
          }};
}

}  // namespace

std::vector<GroundTrack> tracks_of(const Survey& survey, const std::optional<Body>& body) {
  std::vector<GroundTrack> tracks;
  std::vector<double> altitudes;
  for (std::size_t p = 0; p < survey.passes.size(); p += track_stride(survey)) {
    tracks.emplace_back();
    altitudes.push_back(kInfinity);
    for (const Sample& sample : survey.samples_of(survey.passes[p])) {
      tracks.back().places.push_back(sample.position.place());
      altitudes.back() =
          std::min(altitudes.back(), sample.position.radius - (body ? body->radius : 0));
    }
  }
  for (std::size_t k = 0; k < tracks.size(); ++k) {
    tracks[k].high = altitudes[k] > 2 * std::abs(std::ranges::min(altitudes));
  }
  return tracks;
}

Figure map_figure(const FieldMap& map, std::string_view quantity, MapStyle style) {
  const Quantity& shown = map[quantity];
  const MapFrame frame(map.grid.region, style.projection);
  const ColourScale scale = style.scale.value_or(constrained_scale(map, shown));
  if (style.title.empty()) {
    style.title = map.of_sources ? shown.title : shown.title + " " + map.level();
  }

  // Declination jumps by a whole turn at due south, which is no contour.
  const bool contoured =
      style.contours && shown.name != "declination" && map.grid.size() <= kMostContouredNodes;
  const std::string label = contoured ? fmt::format("{} (contours every {})", shown.units,
                                                    tick_label(contour_interval(scale)))
                                      : shown.units;
  const Quantity* mask = map.find("constrained");
  const auto draw_overlays = overlay_drawing(frame, map, style.overlays);
  return {frame.figure_width(), frame.figure_height(),
          [=, grid = map.grid, values = shown.values,
           constrained = mask != nullptr ? mask->values : std::vector<double>(),
           style = std::move(style)](Canvas& canvas) {
            frame.draw(canvas, style.title, [&] {
              canvas.paint(frame.box(), [&](Point point) {
                const std::optional<LonLat> place = frame.place_at(point);
                return place
                           ? style.overlays.blended(scale(grid.interpolate(values, *place)), *place)
                           : scale(kMissing);
              });
              for (const GroundTrack& track : style.tracks) {
                canvas.line(frame.path(track.places), {kInk.faded(0.3), 0.4, track.high});
              }
              if (contoured) {
                draw_contours(canvas, frame, contours_of(grid, values, scale), scale);
              }
              draw_hatching(canvas, frame, grid, constrained);
            });
            draw_overlays(canvas);
            draw_colour_bar(canvas, frame.box(), scale, label);
          }};
}

Figure components_figure(const FieldMap& map, const MapStyle& style) {
  MapStyle own = style;
  own.title.clear();
  std::vector<Figure> panels;
  panels.reserve(map.quantities.size());
  for (const Quantity& quantity : map.quantities) {
    panels.push_back(map_figure(map, quantity.name, own));
  }
  return with_cautions(arranged(std::move(panels), map.quantities.size() > 4 ? 4 : 2, style.title),
                       {&map, 1});
}

Figure side_by_side(std::span<const FieldMap> maps, std::span<const std::string> titles,
                    std::string_view quantity, MapStyle style) {
  for (const FieldMap& map : maps) {
    const ColourScale own = constrained_scale(map, map[quantity]);
    style.scale = style.scale && style.scale->high > own.high ? style.scale : own;
  }
  const std::string title =
      style.title.empty() ? maps[0][quantity].title + " " + maps[0].level() : style.title;
  std::vector<Figure> panels;
  for (std::size_t k = 0; k < maps.size(); ++k) {
    style.title = titles[k];
    panels.push_back(map_figure(maps[k], quantity, style));
  }
  return with_cautions(arranged(std::move(panels), maps.size() == 4 ? 2 : 3, title), maps);
}

Figure sources_figure(const Model& model, Projection projection) {
  constexpr std::array kTitles{"Magnetic charge", "Radial dipole moment",
                               "Radial field at the surface"};
  constexpr std::array kUnits{"Wb", "A m²", "nT"};
  const SourceSet& layer = model.layers.front();
  const auto kind = static_cast<std::size_t>(layer.kind);
  Quantity strengths{"strength",
                     fmt::format("{}, {:.3g} km deep", kTitles.at(kind), model.layout.depth),
                     kUnits.at(kind),
                     {}};
  std::vector<Vec3d> positions;
  for (const Index i : own_sources(model.layout, layer)) {
    positions.push_back(layer.positions[i]);
    strengths.values.push_back(layer.strengths[i]);
  }

  if (model.layout.lattice == Lattice::grid && model.layout.footprint.globe.is_body() &&
      !model.tiled() && std::ssize(positions) == model.layout.grid().size()) {
    return map_figure(
        {model.settings.body, model.layout.grid(), -1, {strengths}, {}, {}, true}, "strength",
        {.title = "", .projection = projection, .scale = {}, .contours = true, .tracks = {}});
  }

  const MapFrame frame(model.region(), projection);
  const ColourScale scale = scale_for(strengths);
  const double radius = 0.68 * model.layout.spacing * frame.box().height /
                        (model.region().height() *
                         (model.region().circles_globe() && !model.region().is_globe() ? 2 : 1));
  return {frame.figure_width(), frame.figure_height(), [=](Canvas& canvas) {
            frame.draw(canvas, strengths.title, [&] {
              for (std::size_t i = 0; i < positions.size(); ++i) {
                canvas.dot(frame.at(place_of(positions[i])), radius, scale(strengths.values[i]));
              }
            });
            draw_colour_bar(canvas, frame.box(), scale, strengths.units);
          }};
}

Figure wiggles_figure(const Survey& survey, std::span<const Vec3d> fields, const Region& region,
                      Projection projection) {
  constexpr std::size_t kMostPerPiece = 120;  // Over so few, a track is straight on any map.
  const MapFrame frame(region, projection);
  std::vector<Quantity> quantities = field_quantities(fields);
  const double largest = scale_for(quantities.back()).high;
  quantities.pop_back();

  std::vector<Figure> panels;
  for (const Quantity& quantity : quantities) {
    std::vector<Wiggle> wiggles;
    for (std::size_t p = 0; p < survey.passes.size(); p += track_stride(survey)) {
      const Pass& pass = survey.passes[p];
      for (Index i = pass.first; i < pass.first + pass.count; ++i) {
        const LonLat place = survey.samples[i].position.place();
        if (i == pass.first || wiggles.back().places.size() >= kMostPerPiece ||
            std::abs(frame.at(place).x - frame.at(wiggles.back().places.back()).x) >
                0.3 * frame.box().width) {
          wiggles.emplace_back();
        }
        wiggles.back().places.push_back(place);
        wiggles.back().values.push_back(quantity.values[i]);
      }
    }
    panels.push_back(wiggle_panel(frame, quantity.title, std::move(wiggles), largest));
  }
  return arranged(std::move(panels), frame.box().width > 400 ? 1 : 3);
}

}  // namespace crustmag
