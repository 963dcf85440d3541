#pragma once

#include "support/support.hpp"

// Models L, M and H of Toyoshima et al. (2008), with figures from an independent NumPy calculation.
namespace crustmag::test {

inline const Options kReinerGamma{{"radius", "1738"}, {"region", "297/307/1/15"}};
inline const Options kPaper = kReinerGamma + Options{{"method", "toyoshima"},
                                                     {"source-region", "297.04/306.96/3.04/12.96"},
                                                     {"spacing", "0.16"}};

struct PaperModel {
  const char* name;
  const char* trend;
  Index points;
  std::size_t passes;
  double alpha;
  double abic;
  double paper_alpha;
  double abic_at_paper_alpha;
  double rms;
  double peak;
  double charge;
  double effective_parameters;
  Vec3d field;  ///< At 301.5 E, 7.5 N, 20 km.
};

inline constexpr std::array<PaperModel, 3> kPaperModels{{
    {"L",
     "3",
     1489,
     29,
     0.97644e-10,
     12510.03,
     1.2e-10,
     12520.71,
     0.7255,
     38.2,
     -147.3,
     461.8,
     {7.502, -33.527, 9.325}},
    {"M",
     "3",
     1472,
     29,
     1.6630e-10,
     4473.49,
     2.6e-10,
     4507.52,
     0.3619,
     32.9,
     160.7,
     157.9,
     {8.464, -29.541, -6.336}},
    {"H",
     "2",
     2986,
     56,
     6.2993e-10,
     3755.94,
     6.0e-10,
     3755.98,
     0.2958,
     14.7,
     386.9,
     27.7,
     {-0.292, -11.318, 3.714}},
}};

/// Fits the survey as the paper does, with further options, and checks every figure.
void check_paper_model(const PaperModel& expected, const Survey& survey, const Options& options);

}  // namespace crustmag::test
