#pragma once

#include "inversion/inversion.hpp"
#include "inversion/tiles.hpp"

namespace crustmag {

/// A model together with the live system behind it, which is built again from the model if need be.
class Session {
 public:
  /// The context must outlive the session.
  Session(Context& context, Model model) : context_(context), model_(std::move(model)) {}

  /// What a caller knows beforehand. None of it changes the model by more than the tolerance.
  struct Hints {
    bool more_alphas = false;
    std::optional<double> alpha;
  };

  /// Fits equivalent sources to a survey.
  static Session invert(Context& context, Survey survey, const Options& options,
                        const TileHooks& hooks, const Hints& hints);

  const Model& model() const { return model_; }
  Model& model() { return model_; }
  Context& context() { return context_; }

  /// The system of one tile, or of the whole model. Only the last one asked for is kept.
  Inversion& system(Index tile);

  /// The system of a model that has no tiles; `purpose` says what needs it, for the refusal.
  Inversion& whole_system(const char* purpose);

  /// Makes this the model at another alpha, with the same weights and no new factorisation.
  void solve_at(double alpha);

 private:
  void take_fit();

  Context& context_;
  Model model_;
  std::unique_ptr<Inversion> system_;
  Index system_tile_ = -1;
};

/// Fits equivalent sources to a survey, with the damping that minimises ABIC unless one is given.
Model invert(Context& context, Survey survey, const Options& options, const TileHooks& hooks = {});

/// Roughly how many floating-point operations that takes.
double inversion_operations(const Survey& survey, const Settings& settings);

}  // namespace crustmag
