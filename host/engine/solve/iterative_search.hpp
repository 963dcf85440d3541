#pragma once

#include "solve/damping_search.hpp"
#include "solve/iterative_solver.hpp"
#include "solve/projection.hpp"

namespace crustmag {

/// ABIC by the iterative solver. The data and some random probes are solved for at a ladder of
/// alphas, and projected on their answers. The data give the objective at any alpha. The probes
/// give the log-determinant and the effective parameters, which are traces (Hutchinson 1989).
///
/// A point's error is three standard errors of the probes' mean, plus what the solves and the
/// ladder left. Nearly all of it is shared by neighbouring points.
class IterativeSearch final : public DampingSearch {
 public:
  /// `start` gives the strengths, as a row, from which the first solve goes on.
  IterativeSearch(IterativeSolver& solver, Design design, std::function<Matrix()> start);

  const Design& design() const override { return design_; }
  std::vector<AbicPoint> sweep(std::span<const double> alphas) override;
  std::vector<AbicPoint> search(std::optional<double> guess, bool stay_normal) override;
  Edge edge() const override { return edge_; }
  Solved solve(const AbicPoint& point) override;

 private:
  /// The mean over the probes, which estimates the trace of f(H'H).
  double trace_of(const std::function<double(double)>& f) const;
  double effective_parameters(double alpha) const;
  double ladder_correction(double alpha) const;
  double left_unsolved(double alpha, double objective) const;
  AbicPoint point_at(double alpha) const;
  double best_alpha(double least, double most) const;

  /// An alpha that has been solved at.
  struct Rung {
    double alpha;
    bool rough;         ///< Then it serves only the log-determinant at smaller alphas.
    double objective;   ///< What the solves may have left of that...
    double parameters;  ///< ...and of the effective parameters.
  };

  /// Solves at this alpha, unless that has been done well within a factor `near` of it.
  bool visit(double alpha, double near);
  void add_rung(double alpha, bool rough);
  void extend(View answers);
  void complete_ladder();

  Design design_;
  IterativeSolver& solver_;
  std::function<Matrix()> start_;
  Backend& backend_;
  Index probes_;
  double energy_;  // What a solve may leave: in ABIC for the data, and in parameters for a probe.
  Matrix sides_;   // A row for the data and for each probe.
  std::vector<double> host_sides_;  // The same as columns, with G'W'y for the data.
  double data_squares_ = 0;
  std::vector<Projection> projections_;
  std::vector<Rung> rungs_;
  bool converged_ = true;
  Edge edge_ = Edge::none;
};

}  // namespace crustmag
