#pragma once

#include "invert/fit_sources.hpp"
#include "invert/hidden_ridge.hpp"

namespace crustmag {

/// A model together with the live system behind it, which is built again from the model if need be.
class LiveModel {
 public:
  /// The context must outlive this.
  LiveModel(Context& context, Model model) : context_(context), model_(std::move(model)) {}

  /// Fits equivalent sources to a survey.
  static LiveModel invert(Context& context, Survey survey, const Options& options,
                          const FitHints& hints = {});

  /// The same under given settings, as for a refit. The options are only recorded.
  static LiveModel invert(Context& context, Survey survey, const Settings& settings,
                          const Options& options, const FitHints& hints = {});

  const Model& model() const { return model_; }
  Model& model() { return model_; }
  Context& context() { return context_; }

  /// The system of the whole model, or of one tile of an old file. Only the last one asked for is
  /// kept.
  TileSystem& system(Index tile);

  /// The system of a model that has no tiles; `purpose` says what needs it, for the refusal.
  TileSystem& whole_system(const char* purpose);

  /// The model's hidden ridge, if it has one. It is sought once.
  const std::optional<Ridge>& ridge();

  /// Makes this the model at another alpha, with the same weights and no new factorisation.
  void solve_at(double alpha);

 private:
  Context& context_;
  Model model_;
  std::unique_ptr<TileSystem> system_;
  Index system_tile_ = -1;
  bool ridge_sought_ = false;
  std::optional<Ridge> ridge_;
};

/// A monitor that also keeps each different warning. `kept` must outlive it.
Monitor recording(Monitor monitor, std::vector<std::string>& kept);

/// Fits equivalent sources to a survey, with the damping that minimises ABIC unless one is given.
Model invert(Context& context, Survey survey, const Options& options);

/// Roughly how many floating-point operations that takes.
double inversion_operations(const Survey& survey, const Options& options);

}  // namespace crustmag
