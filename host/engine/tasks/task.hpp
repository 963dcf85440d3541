#pragma once

#include <variant>

#include "tasks/elements.hpp"
#include "tasks/iteration.hpp"
#include "tasks/multipole.hpp"
#include "tasks/outliers.hpp"
#include "tasks/positions.hpp"
#include "tasks/probes.hpp"
#include "tasks/variances.hpp"

namespace crustmag {
namespace task {

using Any =
    std::variant<AddTo, Multiply, PickColumns, PickSquare, AlongAxes, Resolve, NoiseLeft, Divide,
                 Power, Fold<AddColumns>, Fold<KeepLeast>,                 //
                 BuildFilters, MoveTracks, ToExpectedPlaces, RemoveGains,  //
                 PlaceNodes, LocateNodes, Interpolate<float>, Interpolate<double>, Interact<float>,
                 Interact<double>, WeighSources<float>, WeighSources<double>, ProjectFields<float>,
                 ProjectFields<double>,  //
                 SparseProduct, MultiplySparse, ScaleColumns, StepAlong, AddSigns,
                 FilterBackward,                                              //
                 MeasureFilters, CompareFilters, CutFilters, AssembleBlocks,  //
                 WeighStrips, DrawPoints, ScaleProbes,                        //
                 ShareOut, StepNodes, ChangeVariances, Normalise,             //
                 SumProducts, FitAmounts, RemoveAmounts, SoftenAmounts,       //
                 VectorShapes, CostVectors, AdoptVectors, FitOffsets, Fold<AddRuns>, WidenOffsets,
                 CompareOffsets, NarrowOffsets,  //
                 TurnAxes, Reexpress, SmoothBack, UpdateWander, MeasureNoise, FindUsualNoise,
                 NormaliseScales, CostMemory, ChangeMemory, ForgetSteps, FindOutliers,  //
                 ObserveErrors, RankPasses, FindSides, SumChains, AddStretches, JudgeHypotheses,
                 AdoptHypothesis, ShiftPasses, LimitSteps>;

}  // namespace task

/// Work that is written once and runs on any back end. Each kind holds views and numbers, has an
/// `extent`, and does its piece (i, j) when it is called. No piece writes what another touches.
struct Task {
  template <class Work>
  Task(const Work& work) : work_(std::in_place_type<Work>, work) {}

  template <class Visitor>
  void visit(const Visitor& visitor) const {
    std::visit(visitor, work_);
  }

 private:
  task::Any work_;
};

}  // namespace crustmag
