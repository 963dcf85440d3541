#include "plot/canvas.hpp"

#include <cairo-pdf.h>
#include <cairo-svg.h>
#include <cairo.h>
#include <dlfcn.h>
#include <fontconfig/fontconfig.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <mutex>

#include "core/error.hpp"
#include "core/text.hpp"

namespace crustmag {
namespace {

constexpr double kPixelsPerPoint = 2;

using Surface = std::unique_ptr<cairo_surface_t, decltype(&cairo_surface_destroy)>;

void set_colour(cairo_t* cairo, Colour c) {
  cairo_set_source_rgba(cairo, c.red, c.green, c.blue, c.opacity);
}

int pixels(double points) {
  return std::max(1, static_cast<int>(std::ceil(points * kPixelsPerPoint)));
}

cairo_status_t append_bytes(void* bytes, const unsigned char* data, unsigned int length) {
  static_cast<std::string*>(bytes)->append(reinterpret_cast<const char*>(data), length);
  return CAIRO_STATUS_SUCCESS;
}

/// A wheel cannot count on the system's fonts, so it carries its own beside the program.
void use_bundled_fonts() {
  Dl_info self{};
  if (dladdr(reinterpret_cast<void*>(&use_bundled_fonts), &self) == 0) {
    return;
  }
  const auto folder = std::filesystem::path(self.dli_fname).parent_path() / "crustmag-fonts";
  if (std::error_code error; std::filesystem::is_directory(folder, error)) {
    FcConfig* const config = FcConfigCreate();
    for (const char* name : {"DejaVuSans.ttf", "DejaVuSans-Bold.ttf"}) {
      FcConfigAppFontAddFile(config, reinterpret_cast<const FcChar8*>((folder / name).c_str()));
    }
    FcConfigSetCurrent(config);
  }
}

}  // namespace

void Canvas::trace(std::span<const Point> points) {
  constexpr double kFar = 1e5;  // Cairo's coordinates are fixed-point.
  cairo_new_path(cairo_);
  for (const Point point : points) {
    if (std::isfinite(point.x + point.y)) {
      cairo_line_to(cairo_, std::clamp(point.x, -kFar, kFar), std::clamp(point.y, -kFar, kFar));
    } else {
      cairo_new_sub_path(cairo_);
    }
  }
}

void Canvas::line(std::span<const Point> points, const Pen& pen) {
  const std::array dashes{2 + 2 * pen.width, 1 + 2 * pen.width};
  trace(points);
  set_colour(cairo_, pen.colour);
  cairo_set_line_width(cairo_, pen.width);
  cairo_set_line_join(cairo_, CAIRO_LINE_JOIN_ROUND);
  cairo_set_dash(cairo_, dashes.data(), pen.dashed ? 2 : 0, 0);
  cairo_stroke(cairo_);
}

void Canvas::fill(std::span<const Point> outline, Colour colour) {
  trace(outline);
  set_colour(cairo_, colour);
  cairo_fill(cairo_);
}

void Canvas::dot(Point centre, double radius, Colour colour) {
  if (std::isfinite(centre.x + centre.y)) {
    cairo_new_path(cairo_);
    cairo_arc(cairo_, centre.x, centre.y, radius, 0, 2 * M_PI);
    set_colour(cairo_, colour);
    cairo_fill(cairo_);
  }
}

double Canvas::text_width(const std::string& words, const Lettering& style) {
  cairo_select_font_face(cairo_, "DejaVu Sans", CAIRO_FONT_SLANT_NORMAL,
                         style.bold ? CAIRO_FONT_WEIGHT_BOLD : CAIRO_FONT_WEIGHT_NORMAL);
  cairo_set_font_size(cairo_, style.size);
  cairo_text_extents_t extents;
  cairo_text_extents(cairo_, printable(words).c_str(), &extents);
  return extents.x_advance;
}

void Canvas::text(Point anchor, const std::string& words, Lettering style) {
  if (!std::isfinite(anchor.x + anchor.y)) {
    return;
  }
  std::string shown = printable(words.substr(0, 400));
  for (const double least = 0.75 * style.size;
       style.size > least && text_width(shown, style) > style.widest;) {
    style.size *= 0.97;
  }
  for (std::string kept = shown; text_width(shown, style) > style.widest && !kept.empty();
       shown = kept + "…") {
    do {
      kept.pop_back();
    } while (!is_utf8(kept));
  }

  const double width = text_width(shown, style);
  cairo_save(cairo_);
  cairo_translate(cairo_, anchor.x, anchor.y);
  cairo_rotate(cairo_, style.upright ? -M_PI / 2 : 0);
  if (style.halo) {
    cairo_rectangle(cairo_, -style.across * width - 1, -0.6 * style.size, width + 2,
                    1.2 * style.size);
    cairo_set_source_rgba(cairo_, 1, 1, 1, 0.65);
    cairo_fill(cairo_);
  }
  cairo_move_to(cairo_, -style.across * width, 0.36 * style.size);
  set_colour(cairo_, style.colour);
  cairo_show_text(cairo_, shown.c_str());
  cairo_restore(cairo_);
}

void Canvas::paint(const Box& box, const std::function<Colour(Point)>& colour_at) {
  const int width = pixels(box.width);
  const int height = pixels(box.height);
  const Surface image(cairo_image_surface_create(CAIRO_FORMAT_RGB24, width, height),
                      cairo_surface_destroy);
  cairo_surface_flush(image.get());
  unsigned char* const data = cairo_image_surface_get_data(image.get());
  const Index stride = cairo_image_surface_get_stride(image.get());

#pragma omp parallel for
  for (int row = 0; row < height; ++row) {
    auto* const line = reinterpret_cast<std::uint32_t*>(data + row * stride);
    for (int column = 0; column < width; ++column) {
      const Colour c = colour_at(
          {box.x + box.width * (column + 0.5) / width, box.y + box.height * (row + 0.5) / height});
      const auto byte = [](double value) {
        return static_cast<std::uint32_t>(std::lround(255 * value));
      };
      line[column] = byte(c.red) << 16U | byte(c.green) << 8U | byte(c.blue);
    }
  }
  cairo_surface_mark_dirty(image.get());

  cairo_save(cairo_);
  cairo_translate(cairo_, box.x, box.y);
  cairo_scale(cairo_, box.width / width, box.height / height);
  cairo_set_source_surface(cairo_, image.get(), 0, 0);
  cairo_paint(cairo_);
  cairo_restore(cairo_);
}

void Canvas::clipped(std::span<const Point> outline, const std::function<void()>& draw) {
  cairo_save(cairo_);
  trace(outline);
  cairo_clip(cairo_);
  draw();
  cairo_restore(cairo_);
}

void Canvas::moved(Point offset, const std::function<void()>& draw) {
  cairo_save(cairo_);
  cairo_translate(cairo_, offset.x, offset.y);
  draw();
  cairo_restore(cairo_);
}

Figure arranged(std::vector<Figure> figures, std::size_t columns, const std::string& title) {
  columns = std::min(columns, figures.size());
  std::vector<Point> places;
  const double step = std::ranges::max(figures, {}, &Figure::width).width;
  double top = title.empty() ? 0 : 26;
  double bottom = top;
  for (std::size_t k = 0; k < figures.size(); ++k) {
    top = k % columns == 0 ? bottom : top;
    places.push_back({step * static_cast<double>(k % columns), top});
    bottom = std::max(bottom, top + figures[k].height);
  }

  const double width = step * static_cast<double>(columns);
  return {width, bottom, [=, figures = std::move(figures)](Canvas& canvas) {
            canvas.text({width / 2, 17}, title, {.size = 13, .bold = true, .widest = width - 16});
            for (std::size_t k = 0; k < figures.size(); ++k) {
              canvas.moved(places[k], [&] { figures[k].draw(canvas); });
            }
          }};
}

std::string render(const Figure& figure, std::string_view kind) {
  static std::once_flag fonts;
  std::call_once(fonts, use_bundled_fonts);
  std::string bytes;
  const bool raster = kind == ".png";
  const auto create =
      kind == ".svg" ? cairo_svg_surface_create_for_stream : cairo_pdf_surface_create_for_stream;
  const Surface surface(raster
                            ? cairo_image_surface_create(CAIRO_FORMAT_RGB24, pixels(figure.width),
                                                         pixels(figure.height))
                            : create(append_bytes, &bytes, figure.width, figure.height),
                        cairo_surface_destroy);
  const std::unique_ptr<cairo_t, decltype(&cairo_destroy)> cairo(cairo_create(surface.get()),
                                                                 cairo_destroy);

  // Unhinted grey text has the same width in every format.
  cairo_font_options_t* const options = cairo_font_options_create();
  cairo_font_options_set_antialias(options, CAIRO_ANTIALIAS_GRAY);
  cairo_font_options_set_hint_metrics(options, CAIRO_HINT_METRICS_OFF);
  cairo_font_options_set_hint_style(options, CAIRO_HINT_STYLE_NONE);
  cairo_set_font_options(cairo.get(), options);
  cairo_font_options_destroy(options);

  set_colour(cairo.get(), kWhite);
  cairo_paint(cairo.get());
  cairo_scale(cairo.get(), raster ? kPixelsPerPoint : 1, raster ? kPixelsPerPoint : 1);
  Canvas canvas(cairo.get());
  figure.draw(canvas);

  cairo_status_t status = cairo_status(cairo.get());
  if (status == CAIRO_STATUS_SUCCESS && raster) {
    status = cairo_surface_write_to_png_stream(surface.get(), append_bytes, &bytes);
  }
  cairo_surface_finish(surface.get());
  if (status != CAIRO_STATUS_SUCCESS) {
    fail("cannot draw the figure: {}", cairo_status_to_string(status));
  }
  return bytes;
}

}  // namespace crustmag
