#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "plot/colour.hpp"

using cairo_t = struct _cairo;

namespace crustmag {

/// In printer's points from the top left. A NaN breaks a line.
struct Point {
  double x = 0;
  double y = 0;
};

struct Box {
  double x = 0;
  double y = 0;
  double width = 0;
  double height = 0;

  double right() const { return x + width; }
  double bottom() const { return y + height; }
  Point centre() const { return {x + width / 2, y + height / 2}; }
  std::vector<Point> outline() const {
    return {{x, y}, {right(), y}, {right(), bottom()}, {x, bottom()}, {x, y}};
  }
};

struct Pen {
  Colour colour = kInk;
  double width = 1;
  bool dashed = false;
};

struct Lettering {
  double size = 10;
  double across = 0.5;  ///< Where the anchor lies along the text: 0 at its start, 1 at its end.
  bool bold = false;
  bool upright = false;  ///< Runs up the page.
  Colour colour = kInk;
  double widest = 1e9;  ///< Longer text is shrunk a little, and then cut short.
  bool halo = false;    ///< A pale backing, for words over a map.
};

/// Draws on a Cairo surface. Text is drawn as given: there is no markup.
class Canvas {
 public:
  explicit Canvas(cairo_t* cairo) : cairo_(cairo) {}

  void line(std::span<const Point> points, const Pen& pen);
  void line(Point from, Point to, const Pen& pen) { line(std::array{from, to}, pen); }
  void fill(std::span<const Point> outline, Colour colour);
  void dot(Point centre, double radius, Colour colour);

  /// The anchor is at the middle of the letters' height.
  void text(Point anchor, const std::string& words, Lettering style = {});
  double text_width(const std::string& words, const Lettering& style);

  /// Paints a box with an image of the colour at each point.
  void paint(const Box& box, const std::function<Colour(Point)>& colour_at);

  void clipped(std::span<const Point> outline, const std::function<void()>& draw);
  void moved(Point offset, const std::function<void()>& draw);

 private:
  void trace(std::span<const Point> points);

  cairo_t* cairo_;
};

/// A drawing of known size. It owns what it draws, so it may outlive its data.
struct Figure {
  double width = 0;
  double height = 0;
  std::function<void(Canvas&)> draw;
};

/// Figures in rows of `columns`, under a title if one is given.
Figure arranged(std::vector<Figure> figures, std::size_t columns, const std::string& title = "");

/// The bytes of a file; `kind` is ".png", ".svg" or ".pdf".
std::string render(const Figure& figure, std::string_view kind);

}  // namespace crustmag
