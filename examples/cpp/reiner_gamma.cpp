// Inverts the built-in passes over Reiner Gamma, prints the peak at 20 km, and draws the map.
#include <algorithm>
#include <crustmag/crustmag.hpp>
#include <fstream>
#include <iostream>

int main() try {
  namespace api = crustmag::api;
  const api::Model model =
      api::invert({"example:low", "example:high"},
                  {{"method", "toyoshima"}, {"radius", "1738"}, {"region", "297/307/1/15"}});

  const api::Result map = model.grid({{"altitude", "20"}});
  for (const api::Column& field : map.grid.fields) {
    std::cout << field.name << " reaches "
              << *std::max_element(field.numbers.begin(), field.numbers.end()) << ' ' << field.units
              << '\n';
  }
  std::ofstream("reiner_gamma.png", std::ios::binary) << model.figure("map", "png");
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
