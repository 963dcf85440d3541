#pragma once

#include <cstring>

#include "backend/matrix.hpp"
#include "tasks/line.hpp"

namespace crustmag {

/// Plain structs in a back end's memory, with every byte zero when made.
template <class Value>
class Array {
  static_assert(std::is_trivially_copyable_v<Value> && sizeof(Value) % sizeof(double) == 0);
  static constexpr Index kWords = sizeof(Value) / sizeof(double);

 public:
  Array() = default;
  Array(Backend& backend, Index count) : words_(backend, kWords * count, 1) {}

  Array(Backend& backend, std::span<const Value> values) {
    if (!values.empty()) {
      words_ = Matrix(backend, kWords * std::ssize(values), 1);
      backend.upload(reinterpret_cast<const double*>(values.data()), words_);
    }
  }

  Index size() const { return words_->rows / kWords; }
  bool empty() const { return size() == 0; }
  operator task::Span<Value>() const { return {reinterpret_cast<Value*>(words_->data), size()}; }

  /// An empty array has only empty parts.
  task::Span<Value> part(Index first, Index count) const {
    return empty() ? task::Span<Value>{} : task::Span<Value>(*this).part(first, count);
  }

  Array copy(Backend& backend) const {
    Array other;
    other.words_ = empty() ? Matrix() : copied(backend, words_);
    return other;
  }

  /// The values on their way to the host, as with a Fetch.
  class Pending {
   public:
    Pending(Backend& backend, const Array& array) : words_(backend, array.words_) {}

    std::vector<Value> take() && {
      const std::vector<double> words = std::move(words_).take();
      std::vector<Value> values(words.size() / kWords);
      if (!words.empty()) {
        std::memcpy(static_cast<void*>(values.data()), words.data(), words.size() * sizeof(double));
      }
      return values;
    }

   private:
    Fetch words_;
  };
  Pending fetch(Backend& backend) const { return {backend, *this}; }

 private:
  Matrix words_;
};

}  // namespace crustmag
