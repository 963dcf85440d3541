#include "support/paper.hpp"

namespace crustmag::test {
namespace {

Survey example(std::size_t model) {
  return read(
      {std::array{"example:low", "example:middle", "example:high_extra"}.at(model), "example:high"},
      kReinerGamma);
}

}  // namespace

TEST_SUITE_BEGIN("reference");

TEST_CASE("models L, M and H from the examples, by each solver of normal equations") {
  for (std::size_t k = 0; k < kPaperModels.size(); ++k) {
    check_paper_model(kPaperModels[k], example(k), {{"solver", "spectral"}});
    check_paper_model(kPaperModels[k], example(k), {{"solver", "cholesky"}});
  }
}

TEST_CASE("model L in mixed precision") {
  check_paper_model(kPaperModels[0], example(0), {{"precision", "mixed"}});
}

TEST_CASE("model M with every column kept") {
  check_paper_model(kPaperModels[1], example(1), {{"tolerance", "0"}, {"alpha", "1.6630e-10"}});
}

}  // namespace crustmag::test
