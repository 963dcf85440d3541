#pragma once

#include <memory>
#include <span>
#include <vector>

#include "backend/backend.hpp"

namespace crustmag {

/// A matrix in a back end's memory, zero when made. The back end must outlive it.
class Matrix {
 public:
  Matrix() = default;

  Matrix(Backend& backend, Index rows, Index cols)
      : view_{nullptr, rows, cols, stride_for(rows, cols)} {
    const Index count = std::max<Index>(view_.stride * cols, 1);
    storage_ = {backend.allocate(count), Release{&backend, count}};
    view_.data = storage_.get();
  }

  /// A copy of packed host values.
  Matrix(Backend& backend, Index rows, std::span<const double> values)
      : Matrix(backend, rows, rows > 0 ? std::ssize(values) / rows : 0) {
    backend.upload(values.data(), view_);
  }

  bool empty() const { return storage_ == nullptr; }
  operator View() const { return view_; }
  const View* operator->() const { return &view_; }

 private:
  struct Release {
    Backend* backend;
    Index count;
    void operator()(double* data) const { backend->release(data, count); }
  };

  /// Long columns start on a cache line, and never a power of two apart.
  static Index stride_for(Index rows, Index cols) {
    if (rows < 64 || cols == 1) {
      return std::max<Index>(rows, 1);
    }
    const Index stride = (rows + 7) / 8 * 8;
    return stride % 256 == 0 ? stride + 8 : stride;
  }

  std::unique_ptr<double, Release> storage_{nullptr, Release{nullptr, 0}};
  View view_;
};

inline Matrix column_of(Backend& backend, std::span<const double> values) {
  return {backend, std::ssize(values), values};
}

inline Matrix row_of(Backend& backend, std::span<const double> values) {
  return {backend, 1, values};
}

/// A column's values, seen as a row.
inline View as_row(View column) {
  return {column.data, 1, column.rows, 1};
}

/// Packed values of the host's, which must outlive this, for a back end to read: themselves where
/// it shares the host's memory, and else a copy.
class Mirror {
 public:
  Mirror(Backend& backend, Index rows, std::span<double> values)
      : copy_(backend.facts().shares_host_memory ? Matrix() : Matrix(backend, rows, values)),
        view_(copy_.empty() ? View{values.data(), rows, std::ssize(values) / rows, rows} : copy_) {}

  operator View() const { return view_; }

 private:
  Matrix copy_;
  View view_;
};

inline Matrix copied(Backend& backend, View from) {
  Matrix to(backend, from.rows, from.cols);
  backend.copy(from, Op::plain, to);
  return to;
}

inline Matrix transposed(Backend& backend, View from) {
  Matrix to(backend, from.cols, from.rows);
  backend.copy(from, Op::transposed, to);
  return to;
}

inline Matrix filled(Backend& backend, Index rows, Index cols, double value) {
  Matrix values(backend, rows, cols);
  backend.fill(values, value);
  return values;
}

/// Adds the sum of each row of `a` to the column `out`.
inline void add_row_sums(Backend& backend, View a, View out) {
  backend.multiply(1, a, Op::plain, filled(backend, a.cols, 1, 1), Op::plain, 1, out);
}

/// Values on their way to the host, as they are now. Several that are asked for together cost a
/// device one wait.
class Fetch {
 public:
  Fetch(Backend& backend, View view)
      : backend_(&backend), values_(std::make_shared<std::vector<double>>(view.size())) {
    if (view.size() > 0) {
      backend.download_later(view, values_);
    }
  }

  std::vector<double> take() && {
    if (!values_->empty()) {
      backend_->await_downloads();
    }
    return std::move(*values_);
  }

 private:
  Backend* backend_;
  std::shared_ptr<std::vector<double>> values_;
};

inline std::vector<double> to_host(Backend& backend, View view) {
  std::vector<double> values(view.size());
  backend.download(view, values.data());
  return values;
}

}  // namespace crustmag
