#pragma once

#include "backend/context.hpp"
#include "backend/sparse.hpp"
#include "model/layout.hpp"
#include "solve/local_gram.hpp"

namespace crustmag {

/// A multilevel additive Schwarz preconditioner: the sum of the inverses of the normal matrix on
/// overlapping blocks of neighbouring sources, and on blocks of ever wider Gaussian blobs of them.
///
/// Passes see waves along their tracks far better than waves across, and the crust's variance
/// changes by orders of magnitude. The blocks know both. The blobs take the stripes, which are
/// longer than a block of sources. In a Gram matrix, one deeper source stands in for each blob.
class Schwarz {
 public:
  /// The sources are cut into `least_blocks` or more. `stencil` is the Q of their penalty.
  Schwarz(Context& context, const SourceSet& sources, const Layout& layout, const Sparse& stencil,
          Index least_blocks);

  /// About so many bytes will be taken for these sources.
  static double bytes_for(Index sources);

  /// Makes the Gram matrices again, unless these rows weigh much as the last did.
  void follow(const WeightedRows& rows);

  /// Factors the blocks, with Q' diag(precisions) Q as the prior's part of the normal matrix.
  void factor(View precisions);

  void apply(View from, View to) const { apply(0, from, to); }

 private:
  struct Level {
    SourceSet sources;  ///< With strengths for a unit of each unknown.

    /// A row of blobs for each unknown, over the finer level's, and its transpose. The finest level
    /// has Q' and Q.
    PlacedSparse restriction;
    PlacedSparse prolongation;
    PlacedSparse restricted_prior;  ///< The restriction times the finer level's prior.
    PlacedSparse prior;

    std::vector<CellTree::Cell> cores;
    std::vector<Index> members;  ///< As many for each block.
    Array<Index> placed_members;
    PlacedSparse gather;
    PlacedSparse scatter;
    Matrix blocks;
    Matrix diagonals;
  };

  void cut_into_blocks(Level& level, Index order) const;
  void make_grams(const WeightedRows& rows);
  void apply(std::size_t number, View from, View to) const;

  Context& context_;
  std::vector<Level> levels_;
  Matrix measures_;   // Of the filters that made the Gram matrices.
  double scale_ = 1;  // Of the present rows' Gram matrices over those.
};

}  // namespace crustmag
